import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { TimeZone } from '../../gateway/export/time-zone.js';
import { cliResult, writeConfig } from '../support/program.js';
import { SOIL } from '../support/rig.js';
import { openStore, readingAt } from '../support/store.js';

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
