import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fromCsv } from '../../gateway/acclima/waveform-csv.js';
import { loadConfig } from '../../gateway/config/load.js';
import { readSecrets, secretsText } from '../../gateway/config/secrets.js';
import { reportOf } from '../../gateway/doctor/report.js';
import { durationMs, lengthCm } from '../../gateway/support/quantity.js';
import { range, tempFolder } from '../support/basics.js';
import { bareBus } from '../support/recorder.js';
import { probe } from '../support/rig.js';

function load(text, secrets = '') {
  const folder = tempFolder();
  writeFileSync(
    join(folder, 'gateway.yaml'),
    `buses:\n  - link: { type: Adapter, path: x, preset: Liudr }\n${text}`,
  );
  writeFileSync(join(folder, 'secrets.env'), secrets);
  return loadConfig(join(folder, 'gateway.yaml'));
}

it.each([
  ['4"', 10.16],
  ['4 inches', 10.16],
  ['10 CM', 10],
  ['10\u00a0cm', 10],
  ["1' 6″", 45.72],
  ['0,5 Metres', 50],
])('a depth of %s', (depth, cm) => {
  expect(
    lengthCm(
      load(`    sensors:\n      - address: 1\n        depth:\u00a0${depth}`).buses[0].sensors[0].depth,
    ),
  ).toBe(cm);
});

it.each([
  ['15 Minutes', 15],
  ['1 hour', 60],
  ['1h30m', 90],
  ['2 hrs', 120],
  ['1 h 5 min', 65],
  ['30000ms', 0.5],
])('an interval of %s', (interval, minutes) => {
  expect(durationMs(load(`    interval: ${interval}`).buses[0].interval)).toBe(minutes * 60_000);
});

it.each(['6M', '1,000s', '5', '1h30'])('an interval of %s is too unclear', (interval) => {
  expect(() => load(`    interval: ${interval}`)).toThrow(/must be a time with its unit/);
});

it('takes probes as a list of ids, and guesses only at slips', () => {
  expect(
    load('zones: [{ id: z, fieldCapacity: 32 %, refillPoint: 22%, probes: [a, b] }]').zones[0].probes,
  ).toEqual(['a', 'b']);
  expect(() => load('timezone: UTC')).toThrow(/timezone is not a known key. The keys here are: id,/);
  expect(() => load('zone: []')).toThrow(/Did you mean "zones"/);
});

it('reads any password back from secrets.env', () => {
  const password = ` a"b'c\\d$e\`#`;
  const config = load(
    'broker: { users: [{ username: u, password: "${P}" }] }',
    `# note\n${secretsText({ P: password })}`,
  );
  expect([config.broker.users[0].password, readSecrets('/nowhere/gateway.yaml')]).toEqual([password, {}]);
});

it('names the real cause of a lower-case command, and of an empty column', async () => {
  const { run } = await bareBus({ sensors: [probe('1')] });
  await expect(run((recorder) => recorder.transparent('1i!'))).rejects.toThrow(
    /^Commands are upper case.*Try 1I!$/,
  );
  expect(() => fromCsv('time_ps,air,sand\n0,,1\n5,,2', 'f', 'air')).toThrow(/column "air" has no values/);
});

it("leads the doctor's report with a summary, and folds what is fine", () => {
  const findings = [
    ...range(1, 90).map((each) => ({ level: 'ok', subject: `s${each}`, message: 'Fine.' })),
    { level: 'fail', subject: 'x', message: 'Dead.', cure: 'Mend it.' },
  ];
  expect(reportOf(findings, false)).toEqual([
    'Of 91 checks: 1 failed, 0 with a warning, 90 fine.',
    'FAIL  x: Dead.',
    '      → Mend it.',
    expect.stringMatching(/--all/),
  ]);
  expect(reportOf(findings, true)).toHaveLength(93);
});
