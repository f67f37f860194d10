import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadConfig } from '../../gateway/config/load.js';
import { warningsAbout } from '../../gateway/config/warnings.js';
import { generatedFiles } from '../../schemas/files.js';
import { tempFolder } from '../support/basics.js';

const BUS = 'buses:\n  - link: { type: adapter, path: /dev/ttyUSB0 }\n';

function load(text, env = {}) {
  const path = join(tempFolder(), 'gateway.yaml');
  writeFileSync(path, text);
  return loadConfig(path, { env });
}

it('fills in the environment, and resolves paths from the file', () => {
  const config = load(
    `${BUS}dataDir: ./here\nbroker: { port: "\${PORT}" }\nconsole: false\nuplinks:\n  - { id: a, type: mqtt, url: "mqtt://h", username: u, password: "\${SECRET}$\${KEPT}" }`,
    { PORT: '1999', SECRET: '007' },
  );
  expect(config).toMatchObject({
    broker: { port: 1999 },
    console: false,
    uplinks: [{ password: '007${KEPT}' }],
  });
  expect(config.dataDir).toMatch(/sdi12-test-.*\/here$/);
});

it('reads JSON, with tabs', () => {
  const json = JSON.stringify(
    {
      id: 'a',
      broker: false,
      buses: [{ link: { type: 'tcp', host: 'h', port: 1, terminator: '\r\n' }, sensors: [{ address: 0 }] }],
    },
    null,
    '\t',
  );
  expect(load(json)).toMatchObject({
    broker: false,
    buses: [{ link: { port: 1, terminator: '\r\n' }, sensors: [{ address: '0' }] }],
  });
});

it('takes an unquoted address or serial as typed', () => {
  const entries = ['address: 0', 'address: y', 'address: N', 'serial: 00123', 'serial: 12e3', 'serial: 0x1F'];
  const config = load(`${BUS}    sensors:\n${entries.map((entry) => `      - ${entry}\n`).join('')}`);
  expect(config.buses[0].sensors.flatMap(Object.values)).toEqual(['0', 'y', 'N', '00123', '12e3', '0x1F']);
});

it.each([
  [
    `${BUS}    intervall: 5m`,
    /gateway\.yaml:3: buses\[0\]\.intervall is not a known key\. Did you mean "interval"\?/,
  ],
  [`${BUS}    interval: 5`, /:3: buses\[0\]\.interval must be a time with its unit/],
  [`${BUS}    interval: 500ms`, /:3: .* at least 1s/],
  [`${BUS}    scan: 9-0`, /:3: .*no address or range/],
  ['buses:\n  - link: { type: adaptor, path: x }', /:2: .*Did you mean "adapter"/],
  ['buses:\n  - link: { type: uart }', /:2: buses\[0\]\.link\.path is missing/],
  [`${BUS}    sensors:\n      - { name: a }`, /:4: .*Add an address or a serial/],
  [`${BUS}    sensors:\n      - { address: 10 }`, /:4: .*one character/],
  [`${BUS}    sensors:\n      - { address: 1, name: a/b }`, /:4: .*A-Z a-z 0-9 _ -/],
  [
    `${BUS}    sensors:\n      - { address: 1, name: a }\n      - { address: 2, name: a }`,
    /:5: .*name of another sensor/,
  ],
  [`${BUS}  - link: { type: uart, path: /dev/ttyS0 }`, /:3: .*id of another bus/],
  [`${BUS}broker: { host: 0.0.0.0 }`, /:3: broker\.host .*needs passwords/],
  [`${BUS}broker: { tls: { cert: none.pem, key: none.key } }`, /:3: broker\.tls\.cert is not a file/],
  [`${BUS}id: \${UNSET}`, /:3: the environment variable UNSET is not set/],
  [`${BUS}\tid: a`, /:3: .*tab/],
  [`${BUS}id: a\nid: b`, /:4: .*twice/],
  ['', /:1: buses is missing/],
  [`${BUS}retention: { maxAge: 6m }`, /:3: .*six months are 180d/],
  [`${BUS}broker: { port: 1999 }\nconsole: { port: 1999 }`, /:4: console\.port is the broker's/],
  [`${BUS}    sensors:\n      - { address: 1, profile: teros12 }`, /Did you mean "meter-teros-12"/],
  [`${BUS}    sensors:\n      - { address: 1, label: Tomatoes, top }`, /:4: .*put quotes around/],
  [`${BUS}    interval:10s\n    scan: all`, /:3: .*a colon and a space/],
])('refuses %j with file, line and cause', (text, message) => {
  expect(() => load(text)).toThrow(message);
});

it.each(['*hunter2', '!hunter2 x', '"hunter2', '[hunter2]', '@hunter2', '|hunter2'])(
  'never shows the password %s in an error',
  (password) => {
    const text = `${BUS}uplinks:\n  - id: a\n    type: mqtt\n    url: mqtt://h\n    username: u\n    password: ${password}\n`;
    expect(() => load(text)).toThrow(/gateway\.yaml:\d+: (?!.*hunter2)/);
  },
);

it('has schemas/json/ up to date (run: npm run schemas)', () => {
  for (const [name, text] of generatedFiles())
    expect(readFileSync(join('schemas/json', name), 'utf8'), name).toBe(text);
});

it.each([
  ['depth: 10cm', []],
  ['depth: 10m', [/at a depth of 10m\. Check its unit/]],
  ['label: none', [/has no depth/]],
])('warns of a zone whose probe has %s: %s', (setting, patterns) => {
  const zones = 'zones:\n  - { id: z, fieldCapacity: 32%, refillPoint: 22%, probes: [{ sensor: a }] }';
  const config = load(`${BUS}    sensors:\n      - { address: 1, name: a, ${setting} }\n${zones}`);
  expect(warningsAbout(config)).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});
