import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fromCsv } from '../../gateway/acclima/waveform-csv.js';
import { loadConfig } from '../../gateway/config/load.js';
import { tempFolder } from '../support/basics.js';

const configWith = (entry) =>
  `buses:\n  - link: { type: uart, path: x }\n    sensors:\n      - { address: 0, ${entry} }\n`;
function entryOf(bytes) {
  const path = join(tempFolder(), 'gateway.yaml');
  writeFileSync(path, bytes);
  return loadConfig(path).buses[0].sensors[0];
}

it.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['Windows-1252', (text) => Buffer.from(text.replace('–', '\x96'), 'latin1')],
  ['a decimal comma', (text) => text.replace('1.05', '1,05')],
])('reads a configuration with %s', (_how, save) => {
  const text = configWith('label: Größe – 5 °C, calibration: { type: gain-offset, gain: 1.05 }');
  expect(entryOf(save(text))).toEqual({
    address: '0',
    label: 'Größe – 5 °C',
    calibration: { type: 'gain-offset', gain: 1.05 },
  });
});

it.each([
  [Buffer.from(configWith('label: \xd2\xe5\xef\xeb\xe8\xf6\xe0'), 'latin1'), /line 4 .*code page/],
  [configWith('calibration: { type: gain-offset, gain: 1,050 }'), /:4: .*thousands or decimals/],
  [
    configWith('calibration: { type: polynomial, unit: "%", coefficients: [0,5, 1,2] }'),
    /:4: .*decimal commas/,
  ],
  [`North field\n${configWith('name: a')}`, /:1: .*title/],
])('names the cause where a configuration is ambiguous (%#)', (bytes, message) =>
  expect(() => entryOf(bytes)).toThrow(message),
);

it.each([
  'time_ps,amplitude\n995,0.25\n1000,0.5\n',
  'Probe 3, north bed\n\nTime (ps);Amplitude\n995;0,25\n1.000;0,5\n;\n',
  'sep=;\n"amplitude";"time_ps"\n"0,25";"995"\n"0,5";"1000"\n;1005',
  'time_ns\tamplitude\n0,995\t0,25\n1,000\t0,5',
])('reads the waveform %j', (text) =>
  expect(fromCsv(text, 'f')).toEqual({ timePs: [995, 1000], amplitude: [0.25, 0.5] }),
);

it.each([
  ['time_ps,amplitude\n995,0,25', /f:2: .*decimal commas/],
  ['time_ps;amplitude\n1.000;5\n1.005;6', /f:2: .*thousands or decimals/],
  ['time_ps,air,sand\n1,2,3', /--column: air, sand/],
  ['time_ps,amplitude\n5,1\n5,2', /f:3: .*twice/],
  ['time_ps,amplitude\n5,x', /f:2: "x" is not a number/],
])('refuses the waveform %j', (text, message) => expect(() => fromCsv(text, 'f')).toThrow(message));
