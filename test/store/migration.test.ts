import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { markDamaged } from '../../gateway/store/damage.js';
import { FORMAT_VERSION } from '../../gateway/store/migrations.js';
import { formatOne } from '../support/format-1.js';
import { cliResult, writeConfig } from '../support/program.js';
import { probe, rig, SOIL_VALUES, whoIsWho } from '../support/rig.js';
import { afterPowerCut, openStore, powerCutsDuring } from '../support/store.js';

const AS_IT_WAS = [
  'acclima-tr310w-9003=9003@3',
  'bed-10cm=9010@0',
  'bed-30cm=9001@5',
  'main-4=null@4',
  'orchard=9002@2',
];
const upgraded = ({ dataDir, sensors, entries }, bus = {}) =>
  rig({ sensors, config: { id: 'field', dataDir }, bus: { scan: '0-5', sensors: entries, ...bus } });

it('brings readings, backlog, names, labels, waveforms and the audit trail through from format 1', async () => {
  const old = formatOne();
  const test = await upgraded(old);
  const data = async (name, args) => (await test.ask(name, args)).data;
  expect((await data('history', { limit: 61 })).readings).toEqual(old.readings);
  expect(test.gateway.store.cursor('home').read(10)).toEqual(old.readings.slice(51));
  expect(await whoIsWho(test)).toEqual(AS_IT_WAS);
  expect(test.current('info', 'acclima-tr310w-9003')).toMatchObject({ label: 'Herbs', depthCm: 15 });
  expect(test.current('state', 'bed-30cm').values.vwc).toBe(22);
  expect(test.current('diagnostics', 'orchard').serial).toBe('9002');
  expect((await data('get-waveform', { address: 3 })).timePs).toHaveLength(31);
  expect((await data('audit')).entries.map(({ command }) => command)).toEqual(['set-address', 'configure']);
  expect(await data('set-address', { id: 'move', sensor: 'bed-30cm', newAddress: 5 })).toEqual({
    sensor: 'bed-30cm',
    address: '5',
  });
  expect(['sensor-renamed', 'sensor-replaced', 'sensor-conflict'].flatMap(test.events)).toEqual([]);
});

it('joins up the history that format 1 had lost sight of, also for export before the first run', async () => {
  const { dataDir, entries, readings } = formatOne();
  const config = writeConfig({ dataDir, buses: [{ link: { type: 'uart', path: 'x' }, sensors: entries }] });
  const { stdout } = await cliResult(['export', '--config', config, '--json', '--sensor', 'bed-10cm']);
  const exported = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(exported).toEqual(readings.filter(({ address }) => address === '0'));
  expect(new Set(exported.map(({ sensor, serial }) => `${sensor} ${serial}`)).size).toBe(3);
});

it('takes a new bus id, a new name and a replacement at the very start that upgrades', async () => {
  const old = formatOne();
  old.entries[0].name = 'top';
  old.sensors[1].serial = '9011';
  const test = await upgraded(old, { id: 'north' });
  expect(await whoIsWho(test)).toEqual([
    AS_IT_WAS[0],
    'bed-30cm=9011@5',
    ...AS_IT_WAS.slice(3),
    'top=9010@0',
  ]);
  expect(test.current('state', 'bed-30cm').values.vwc).toBe(21);
  expect((await test.ask('history', { sensor: 'top' })).data.readings[0].seq).toBe(1);
});

it('loses nothing to a power cut at any statement of the migration', async () => {
  const old = formatOne();
  const cuts = powerCutsDuring(old.dataDir, () => openStore(old.dataDir).close());
  const formats = new Set();
  for (const dataDir of cuts) {
    const db = new Sqlite(join(dataDir, 'gateway.db'));
    formats.add(db.pragma('user_version', { simple: true }));
    db.close();
    const test = await upgraded({ ...formatOne(), dataDir });
    expect(test.gateway.store.reader.after(0, 99)).toEqual(old.readings);
    expect(
      test.gateway.registry.sensors
        .map(({ id, identity, address }) => `${id}=${identity.serial || null}@${address}`)
        .sort(),
    ).toEqual(AS_IT_WAS);
    await test.stop();
  }
  expect([...formats].slice(0, 2)).toEqual([1, FORMAT_VERSION]);
});

it('rescues a damaged store of format 1 with its names', async () => {
  const old = formatOne();
  markDamaged(old.dataDir);
  const test = await upgraded(old);
  expect(test.gateway.store.reader.after(0, 61)).toEqual(old.readings);
  expect(await whoIsWho(test)).toEqual(AS_IT_WAS);
});

it('continues the place of a sensor that was forgotten before the upgrade', async () => {
  const old = formatOne();
  const db = new Sqlite(join(old.dataDir, 'gateway.db'));
  db.exec("UPDATE documents SET body = json_remove(body, '$[4]') WHERE name = 'bindings'").close();
  const test = await upgraded(old);
  expect(await whoIsWho(test)).toEqual(AS_IT_WAS);
  expect(test.current('info', 'bed-10cm').place).toBe('bed-10cm');
  expect((await test.ask('history', { sensor: 'bed-10cm' })).data.readings[0].serial).toBe('9000');
});

it.each([
  ['whole', () => {}],
  ['damaged', markDamaged],
  // Formats 3 and 4 differ in that table alone.
  [
    'misshapen',
    (dataDir) => {
      const path = join(dataDir, 'gateway.db');
      writeFileSync(path, readFileSync(path, 'latin1').replaceAll('vals TEXT', 'valr TEXT'), 'latin1');
    },
  ],
])(
  'finishes a correction of the clock that a %s store of format 3 had begun, and follows the next step',
  async (_how, spoil) => {
    const fixture = 'test/fixtures/format-3';
    const dataDir = afterPowerCut(join(fixture, 'data'));
    spoil(dataDir);
    const { wallMs, boot } = JSON.parse(readFileSync(join(fixture, 'clock.json'), 'utf8'));
    const times = readFileSync(join(fixture, 'times.txt'), 'utf8').trim().split('\n').map(Date.parse);
    const test = await rig({ sensors: [probe('0')], bus: { sensors: [{ address: '0', name: 'bed' }] } });
    await test.stop();
    const { clock } = test;
    const startMs = clock.monotonicMs();
    clock.boot = () => ({ id: boot.id, uptimeMs: boot.uptimeMs + clock.monotonicMs() - startMs });
    clock.stepWall(wallMs - clock.wallMs());
    await test.start({}, { dataDir });
    const stored = () => test.gateway.store.reader.after(0, times.length);
    expect(stored().map(({ time }) => Date.parse(time))).toEqual(times);
    expect(stored().at(-1)).toMatchObject({ values: SOIL_VALUES, flags: [{ code: 'clock-corrected' }] });
    expect(test.gateway.store.cursor('home').seq).toBe(400);
    expect(test.current('info', 'bed').label).toBe('Herbs');
    clock.stepWall(3_600_000);
    expect(stored().map(({ time }) => Date.parse(time) - 3_600_000)).toEqual(times);
  },
);
