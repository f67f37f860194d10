import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { TimeZone } from '../../gateway/export/time-zone.js';
import { byPeriod } from '../../gateway/export/wide.js';
import { range, tempFolder } from '../support/basics.js';
import { cliResult, writeConfig } from '../support/program.js';
import { SOIL } from '../support/rig.js';
import { openStore, readingAt, START_MS } from '../support/store.js';

/** The store stays open and locked, as under a running gateway. */
function exporter() {
  const { store, add, folder } = openStore();
  add(3, (seq) => ({ sensor: seq === 2 ? 'other' : 'bed', serial: '00123' }));
  add(1, () => ({
    values: { vwc: null, temperature: -3.4 },
    flags: [{ field: 'vwc', code: 'sensor-error' }],
  }));
  const overrides = { label: '=1+1;=2, "x"' };
  const place = { key: 'bed', id: 'bed', ownId: 'bed', formerIds: [], overrides, installations: [] };
  store.documents.named('site/place/bed').write(place);
  const uplinks = [
    { id: 'up', type: 'mqtt', url: 'mqtt://127.0.0.1', username: 'u', password: '${NOT_SET}' },
  ];
  const config = writeConfig({ dataDir: folder, buses: [{ link: { type: 'uart', path: 'x' } }], uplinks });
  return (...flags) => cliResult(['export', '--config', config, ...flags]);
}

it('says so where a file that is named as JSON gets CSV', async () => {
  const [run, folder] = [exporter(), tempFolder()];
  expect((await run('-o', join(folder, 'a.jsonl'))).stderr).toMatch(
    /It is CSV, not JSON: add --format jsonl/,
  );
  expect((await run('-o', join(folder, 'b.jsonl'), '--json')).stderr).toMatch(/^Wrote 4 readings to \S+\n$/);
});

it('writes CSV with units, in a time zone, in which no text can run', async () => {
  const { stdout } = await exporter()(
    '--tz',
    'Europe/Berlin',
    '--sensor',
    'bed',
    '--from',
    '2026-06-01 14:00:02',
  );
  expect(stdout[0]).toBe('\ufeff');
  expect(parse(stdout, { columns: true, bom: true })).toMatchObject([
    {
      'time (Europe/Berlin)': '2026-06-01 14:00:03',
      label: `'=1+1;=2, "x"`,
      'vwc (%)': '24.2',
      'bulk_ec (µS/cm)': '44',
      serial: "'00123",
      raw: `'${SOIL}`,
    },
    { 'vwc (%)': '', 'temperature (°C)': '-3.4', flags: 'vwc:sensor-error' },
  ]);
});

it('writes decimal commas, JSON Lines and TOA5', async () => {
  const run = exporter();
  expect((await run('--decimal-comma')).stdout).toContain(';24,2;25,5;13;');
  expect(JSON.parse((await run('--format', 'jsonl', '--to', '2026-06-01T12:00:02Z')).stdout)).toEqual(
    readingAt(1, { serial: '00123' }),
  );
  const lines = (await run('--format', 'toa5')).stdout.split('\r\n');
  expect(lines[0]).toMatch(/^"TOA5"(,"[^"]*"){7}$/);
  expect(lines[2]).toBe('"TS","RN","","%","deg C","","uS/cm","uS/cm",""');
  expect(lines[7]).toBe('"2026-06-01 12:00:04",4,"bed","NAN",-3.4,"NAN","NAN","NAN","vwc:sensor-error"');
});

it.each([
  ['--sensor', 'bad'],
  ['--tz', 'Mars'],
  ['--from', '01/02/2026'],
  ['--format', 'xls'],
])('refuses %s %s', async (...flags) => {
  expect(await exporter()(...flags)).toMatchObject({ code: 2, stdout: '' });
});

it('follows summer time', () => {
  const zone = new TimeZone('America/Denver');
  expect(['2026-11-01T07:30:00Z', '2026-11-01T08:30:00Z'].map((time) => zone.iso(Date.parse(time)))).toEqual([
    '2026-11-01T01:30:00.000-06:00',
    '2026-11-01T01:30:00.000-07:00',
  ]);
  expect(zone.parse('2026-11-01 12:00')).toBe(Date.parse('2026-11-01T19:00:00Z'));
});

describe('wide', () => {
  /** Two hours of rounds at 20 minutes, of a probe and a weather station. The probe's second value is flagged. */
  function station() {
    const { store, folder } = openStore();
    const fields = { vwc: '%', precipitation: 'mm', wind_direction: '°' };
    const entry = (seq, sensor, values, flags = []) => ({
      reading: readingAt(seq, {
        sensor,
        values,
        flags,
        time: new Date(
          START_MS + (Math.ceil(seq / 2) - 1) * 1_200_000 + (1 - (seq % 2)) * 3000,
        ).toISOString(),
      }),
      fields: Object.keys(values).map((key) => ({ key, label: key, unit: fields[key] })),
    });
    store.log.append(
      range(0, 5).flatMap((round) => [
        entry(
          2 * round + 1,
          'bed-1',
          { vwc: round === 1 ? 90 : 20 + round },
          round === 1 ? [{ field: 'vwc', code: 'spike' }] : [],
        ),
        entry(2 * round + 2, 'mast', { precipitation: 0.1 * round, wind_direction: [350, 0, 10][round % 3] }),
      ]),
    );
    const config = writeConfig({ dataDir: folder, buses: [{ link: { type: 'uart', path: 'x' } }] });
    return async (...flags) => (await cliResult(['export', '--config', config, ...flags])).stdout;
  }

  it('gives a row a round', async () => {
    const rows = parse(await station()('--wide', '--tz', 'Asia/Colombo'), { bom: true });
    expect(rows).toHaveLength(7);
    expect([rows[0], rows[2]]).toEqual([
      [
        'time (Asia/Colombo)',
        'bed-1 vwc (%)',
        'mast precipitation (mm)',
        'mast wind_direction (°)',
        'flags',
        'time_utc',
      ],
      ['2026-06-01 17:50:00', '90', '0.1', '0', 'bed-1.vwc:spike', '2026-06-01T12:20:00.000Z'],
    ]);
  });

  it('leaves flagged values out of a mean, sums rain, and averages directions across north', async () => {
    const rows = parse(await station()('--every', '1 hour'), { bom: true, from: 2 });
    expect(rows.map((row) => row.slice(0, 5))).toEqual([
      ['2026-06-01 12:00:00', '21', '0.3', '0', 'bed-1.vwc:spike'],
      ['2026-06-01 13:00:00', '24', '1.2', '0', ''],
    ]);
  });

  it("writes TOA5 as a logger does, with a period's end as its time", async () => {
    expect((await station()('--every', '1h', '--format', 'TOA5')).split('\r\n').slice(1, 5)).toEqual([
      '"TIMESTAMP","RECORD","bed_1_vwc_Avg","mast_precipitation_Tot","mast_wind_direction_WVc","flags"',
      '"TS","RN","%","mm","deg",""',
      '"","","Avg","Tot","WVc","Smp"',
      '"2026-06-01 13:00:00",0,21,0.3,0,"bed-1.vwc:spike"',
    ]);
  });
});

it("adds up a profile's own sum, keeps the highest gust, and ends a day of 25 hours at midnight", () => {
  const zone = new TimeZone('Europe/Berlin');
  const columns = [
    { sensor: 's', key: 'rain', isSum: true },
    { sensor: 's', key: 'wind_gust' },
  ];
  const days = byPeriod(columns, 86_400_000, (ms) => zone.offsetMs(ms));
  for (const hour of range(0, 24)) {
    const time = new Date(Date.parse('2026-10-24T22:30Z') + hour * 3_600_000).toISOString();
    days.take({ sensor: 's', time, values: { rain: 2, wind_gust: hour % 7 }, flags: [] });
  }
  expect(days.finish()).toMatchObject([{ values: [50, 6], localEndMs: Date.parse('2026-10-26T00:00Z') }]);
});
