import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { TimeZone } from '../../gateway/export/time-zone.js';
import { toa5Rows, toa5Title } from '../../gateway/export/writers.js';
import { readLoggerFile } from '../../gateway/replay/logger-file.js';
import { fieldSoil } from '../../gateway/simulator/index.js';
import { range, tempFolder } from '../support/basics.js';
import { cliResult } from '../support/program.js';

const read = (text, options = {}) => {
  const { times, series, notes } = readLoggerFile(text, 'file', { columns: new Map(), ...options });
  const probes = series.map(({ depthCm, values }) => ({
    depthCm,
    ...Object.fromEntries(Object.entries(values).map(([key, column]) => [key, [...column]])),
  }));
  return {
    times: times.map((ms) => new Date(ms).toISOString().slice(0, 16)),
    probes,
    notes: notes.join(' '),
  };
};
const toa5 = (names, units) =>
  [
    '"TOA5","site","CR300"',
    `"TIMESTAMP","RECORD",${names}`,
    `"TS","RN",${units}`,
    '"","","Avg","Avg"',
    '"2026-06-01 10:00:00",0,0.25,68',
    '"2026-06-01 11:00:00",1,"NAN",50',
  ].join('\n');

it('reads TOA5, with its units and gaps, and says what it assumed', () => {
  expect(read(toa5('"VWC_4in_Avg","T_4in_Avg"', '"m^3/m^3","Deg F"'))).toEqual({
    times: ['2026-06-01T10:00', '2026-06-01T11:00'],
    probes: [{ depthCm: 10.16, vwc: [25, Number.NaN], temperature: [20, 10] }],
    notes: expect.stringMatching(/taken as UTC/),
  });
  const numbered = toa5('"VWC_1","T_1"', '"m^3/m^3","Deg C"');
  expect(() => read(numbered)).toThrow(/how deep VWC_1.*--column "VWC_1=15cm"/);
  expect(read(numbered, { columns: new Map([['VWC_1', 15]]), zone: new TimeZone('-06:00') })).toMatchObject({
    times: ['2026-06-01T16:00', '2026-06-01T17:00'],
    probes: [{ depthCm: 15, temperature: [68, 50] }],
  });
  expect(() => read(toa5('"VWC_5cm","T_5cm"', '"",""'))).toThrow(
    /does not give the unit of VWC_5cm. Add --unit/,
  );
});

it('reads HOBO, with its zone, its 12-hour clock and the depths in its labels', () => {
  const column = (label) => `"Water Content, m³/m³ (LGR S/N: 1, SEN S/N: 2, LBL: ${label})"`;
  const text = `"Plot Title: x"\n"#","Date Time, GMT-07:00",${column('1 M')},${column('bed 3 - 30 cm')}\n1,07/01/26 11:30:00 PM,0.3,0.2\n2,07/02/26 12:00:00 AM,0.3,`;
  expect(read(text)).toMatchObject({
    times: ['2026-07-02T06:30', '2026-07-02T07:00'],
    probes: [
      { depthCm: 30, vwc: [20, Number.NaN] },
      { depthCm: 100, vwc: [30, 30] },
    ],
  });
});

it('reads what a spreadsheet saves, and refuses what is not plain', () => {
  expect(read('time;vwc_10cm\n02.06.2026 00:00;24,5\n01.06.2026 23:00;25\n;\n')).toMatchObject({
    times: ['2026-06-01T23:00', '2026-06-02T00:00'],
    probes: [{ vwc: [25, 24.5] }],
  });
  expect(() => read('time,vwc_10cm\n02/06/2026 00:00,24')).toThrow(/--date-order/);
  expect(() => read('time,vwc_10cm\n2026-06-01T00:00Z,0.24')).toThrow(/should be in %.*--unit/);
  expect(() => read('time,vwc_10cm\n2026-06-01T00:00Z,wet')).toThrow(
    /file:2: "wet" under vwc_10cm is no number/,
  );
  expect(() => read('time,vwc_10cm\nnoon,24')).toThrow(/file:2: "noon" is no time/);
});

const withHeadings = (headings, cells = '24,25', options = {}) =>
  read(`time,${headings}\n2026-06-01T00:00Z,${cells}`, options);

it.each([
  ['VWC .15m (%),VWC 0.3 m (%)', [15, 30]],
  ['"VWC 6"" (%)",VWC 12 inches (%)', [15.24, 30.48]],
  ['VWC_1_10cm (%),VWC_2_30cm (%)', [10, 30]],
  ['VWC_15cm_Avg (%),VWC_15cm_Std (%)', [15]],
  ['VWC 15 cm (%),VWC 15 cm Maximum (%)', [15]],
  ['VWC_15cm (%),VWC_15cm_StdDev (%)', [15]],
  ['VWC_15cm_15min (%),VWC 30cm 15 min (%)', [15, 30]],
  ['VWC 10cm #1 Min (%),VWC 10cm #1 Avg (%)', [10]],
  ['VWC_10cm_Mean (%),VWC_10cm_SE (%)', [10]],
  ['VWC_SE_10cm (%),VWC_NW_10cm (%)', [10, 10]],
  ['VWC 4in (10cm) (%),VWC_30cm_2 (%)', [10.16, 30]],
])('reads the depths in %s', (headings, depths) => {
  expect(withHeadings(headings).probes.map(({ depthCm }) => depthCm)).toEqual(depths);
});

it.each([
  '7_5cm',
  '0_10cm',
  '10_20cm',
  '0_15m',
  '7p5cm',
  '1/2 in',
  '4 1/2 in',
  '0-30cm',
  '30 - 60 cm',
  '30 to 60 cm',
  '4 - 12 in',
  '2 to 30 cm',
  '0.1 - 0.3 m',
  '15.2 - 30.5 cm',
  '0_to_30cm',
  '0- 30cm',
  '0—30cm',
  '0~30cm',
  '10cm-30cm',
  '10 cm to 30 cm',
  '6″-12″',
])('asks for the depth of %s, and does not guess', (depth) => {
  expect(() => withHeadings(`VWC ${depth} (%)`, '24')).toThrow(/how deep.*--column/);
});

it.each([
  ['Soil Temp 10cm (F)', 32, 0, /^$/],
  ['temperature_10cm_F', 32, 0, /^$/],
  ['Temp 10cm [degF]', 32, 0, /^$/],
  ['Temp 10cm (°C)', 32, 32, /^$/],
  ['temperature_10cm', 32, 32, /^$/],
  ['Temp 10cm', 32, 32, /Temp 10cm is taken as °C/],
  ['TS_F_10cm', 32, 32, /taken as °C/],
  ['temperature_10cm', 68, 20, /temperature_10cm is taken as °F/],
])('takes %s of %d for %d °C', (heading, cell, celsius, note) => {
  expect(withHeadings(`vwc_10cm,${heading}`, `24,${cell}`)).toMatchObject({
    probes: [{ temperature: [celsius] }],
    notes: expect.stringMatching(note),
  });
});

it.each([
  'Time (UTC+2)',
  'Time (UTC+2 Eastern)',
  'Time (GMT+02:00 EET)',
  'Time (GMT) +2',
  'Time (UTC+2h00)',
  'Date/Time GMT + 02:00',
  'time (Etc/GMT-2)',
  'time (Europe/Berlin)',
])('reads %s with semicolons, decimal commas in the headings, and percent signs in the cells', (heading) => {
  expect(read(`${heading};VWC 7,5 cm;VWC 22,5 cm\n2026-06-01 02:00;32,75 %;20%`)).toEqual({
    times: ['2026-06-01T00:00'],
    probes: [
      { depthCm: 7.5, vwc: [32.75] },
      { depthCm: 22.5, vwc: [20] },
    ],
    notes: '',
  });
});

it.each(['time (UTC+5.5)', 'time (UTC minus 5)', 'time (GMT/BST)', 'Date (Year/Month/Day)'])(
  'says that it takes %s as UTC',
  (heading) => {
    expect(read(`${heading},vwc_10cm\n2026/06/01 02:00,24`).notes).toMatch(/taken as UTC/);
  },
);

it.each(['vwc_10cm_F', 'VWC_10cm_F (%)'])('does not take the plot of %s for Fahrenheit', (heading) => {
  expect(withHeadings(`${heading},temperature_10cm_F`, '24,18', { unit: '%' }).probes[0].temperature).toEqual(
    [18],
  );
});

it.each([
  ['VWC_10cm_NE (%),VWC_10cm_SE (%),T_10cm_SE (C),T_10cm_NE (C)', [[2], [1]], /^$/],
  ['VWC 10cm (N) (%),VWC 10cm (S) (%),Temp 10cm (S) (C),Temp 10cm (N) (C)', [[2], [1]], /^$/],
  ['VWC 10cm (%),VWC 10cm (%),Temp 10cm (C),Temp 10cm (C)', [[1], [2]], /by their order/],
  [
    't_10cm vwc (%),moisture-20cm vwc (%),moisture-20cm temperature (°C),t_10cm temperature (°C),flags',
    [[2], [1]],
    /^$/,
  ],
  ['VWC_10cm_A (%),VWC_10cm_B (%),T_10cm_B (C),Battery', [undefined, [1]], /^$/],
  [
    'a_10cm vwc (%) mean,b_10cm vwc (%) mean,b_10cm temperature (°C) mean,a_10cm air_temperature (°C) mean,flags',
    [undefined, [1]],
    /^$/,
  ],
  [
    'VWC_10cm_A (%),VWC_10cm_B (%),T_10cm_x (C),T_10cm_y (C)',
    [[1], [2]],
    /by their order: T_10cm_x \(C\) with VWC_10cm_A/,
  ],
])('gives each probe its own temperature in %s', (headings, temperatures, note) => {
  const { probes, notes } = withHeadings(headings, '24,25,1,2');
  expect([probes.map(({ temperature }) => temperature), notes]).toEqual([
    temperatures,
    expect.stringMatching(note),
  ]);
});

it.each([
  'VWC top (%),VWC deep (%),Temp deep °C,Temp top °C',
  'Water Content (%),Water Content (%),Soil Temperature (°C),Soil Temperature (°C)',
  'p vwc_1 (%),p vwc_2 (%),p temperature_1 (°C),p temperature_2 (°C),flags',
])('asks for the depths of %s, and gives a chosen column its own temperature', (headings) => {
  expect(() => withHeadings(headings, '24,25,1,2')).toThrow(/how deep/);
  expect(withHeadings(headings, '24,25,1,2', { columns: new Map([['3', 30]]) }).probes).toEqual([
    { depthCm: 30, vwc: [25], temperature: [headings.includes('deep') ? 1 : 2] },
  ]);
});

it.each([
  ['Date,Time', '2026-06-01,14:00', '14:00'],
  ['Date (yyyy-mm-dd),Time (hh:mm)', '2026-06-01,14:00', '14:00'],
  ['Date (UTC+2),Time (UTC+2)', '2026-06-01,14:00', '12:00'],
  ['Time (UTC+2),Date', '14:00,2026-06-01', '12:00'],
  ['Date,Time step', '2026-06-01 14:00,60', '14:00'],
])('takes the day and the time from %s', (headings, cells, time) => {
  expect(read(`${headings},vwc_10cm\n${cells},24`).times).toEqual([`2026-06-01T${time}`]);
});

it('reads the TOA5 that the gateway exports, with its time zone', () => {
  const text = toa5('"bed_10cm_vwc","bed_10cm_temperature","flags"', '"%","deg C",""')
    .replace('"TOA5","site","CR300"', toa5Rows([toa5Title('farm', new TimeZone('+02:00'), 'Rounds')]).trim())
    .replace('0.25', '25');
  expect(read(text)).toEqual({
    times: ['2026-06-01T08:00', '2026-06-01T09:00'],
    probes: [{ depthCm: 10, vwc: [25, Number.NaN], temperature: [68, 50] }],
    notes: '',
  });
});

it('finds no gaps where one probe is read less often than another', async () => {
  const rows = range(0, 6 * 24 * 4).map((step) =>
    [
      new Date(Date.UTC(2026, 5, 1, 0, 10 * step)).toISOString(),
      30 - step / 200,
      step % 6 ? '' : 30 - step / 300,
    ].join(),
  );
  const path = join(tempFolder(), 'mixed.csv');
  writeFileSync(path, ['time,vwc_10cm,vwc_30cm', ...rows].join('\n'));
  const { stdout } = await cliResult(['replay', path, '--field-capacity', '32%', '--refill-point', '22%']);
  expect(stdout).toMatch(/Unknown: 0\b/);
  expect(stdout).not.toMatch(/Gaps/);
});

it('prints the season, or a line for each row that no later row changes', async () => {
  const soils = [10, 30].map((depthCm) =>
    fieldSoil({ depthCm, cycleMs: 8 * 864e5, irrigatedMs: Date.parse('2026-06-03') }),
  );
  const rows = range(0, 1000).map((hour) => {
    const ms = Date.parse('2026-06-01') + hour * 36e5;
    return [
      new Date(ms).toISOString(),
      ...soils.map((soil, at) => (hour < 5 && at ? 0 : soil(ms).vwc.toFixed(1))),
    ].join();
  });
  const replay = (count, ...flags) => {
    const path = join(tempFolder(), 'season.csv');
    writeFileSync(path, ['time,vwc_10cm,vwc_30cm', ...rows.slice(0, count)].join('\r\n'));
    return cliResult(['replay', path, '--field-capacity', '31%', '--refill-point', '24%', ...flags]);
  };
  expect((await replay(1001)).stdout).toMatch(
    /30 cm, in-air: 5 readings, 2026-06-01.*\nWettings: 5,.*\nDays dry: \d.*\nSuggested field capacity: \d\d/,
  );
  const [whole, half] = [await replay(1001, '--json', '--depths', '10cm,30cm'), await replay(500, '--json')];
  expect([whole.stdout.split('\n').length, whole.stdout.startsWith(half.stdout)]).toEqual([1002, true]);
  expect(JSON.parse(whole.stdout.split('\n')[0])).toMatchObject({
    flags: { vwc_30cm: ['in-air'] },
    zone: { status: 'unknown' },
  });
  expect(await replay(9, '--depths', '20cm')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/has probes at 10, 30 cm/),
  });
});

it('tells which gaps left the zone unknown', async () => {
  const rows = [...range(0, 47), ...range(96, 143)].map((hour) =>
    [new Date(hour * 36e5 + 1.78e12).toISOString(), 25, hour < 24 ? '' : 26].join(),
  );
  const path = join(tempFolder(), 'season.csv');
  writeFileSync(path, ['time,vwc_10cm,vwc_30cm', ...rows].join('\n'));
  const { stdout } = await cliResult(['replay', path, '--field-capacity', '31%', '--refill-point', '24%']);
  expect(stdout).toMatch(/Unknown: 2.9.\nGaps, in days: 1.9 with no rows; 1 with no values at 30 cm./);
});
