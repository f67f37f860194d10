import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { amendmentsIn } from '../../gateway/store/clock-record.js';
import { markDamaged } from '../../gateway/store/damage.js';
import { openAsItIs } from '../../gateway/store/database.js';
import { ReadingReader } from '../../gateway/store/reading-reader.js';
import { range, tempFolder } from '../support/basics.js';
import { cliResult, writeConfig } from '../support/program.js';
import { probe, rig } from '../support/rig.js';
import { afterPowerCut, openStore, START_MS } from '../support/store.js';

const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const bus = { interval: '1m', scan: '0', verifyInterval: 'never' };
const codesOf = (readings) => readings.map(({ flags }) => flags.map(({ code }) => code).join());
const stored = (test) => test.gateway.store.reader.after(0, 1e4);
const timesOf = (readings) => readings.map(({ time }) => Date.parse(time));

/** A gateway that has booted with its clock wrong by this much, and has taken three readings. */
async function booted(wrongByMs, { synchronised, sensors = [probe('0')], ...options } = {}) {
  const test = await rig({ sensors, bus, ...options });
  await test.stop();
  return Object.assign(test, { early: await reboot(test, wrongByMs, synchronised) });
}
async function reboot(test, stepMs, synchronised) {
  await test.stop();
  test.clock.reboot();
  test.clock.stepWall(stepMs);
  test.clock.synchronised = synchronised;
  await test.start();
  await test.advance(150_000);
  return [...test.readings];
}

it.each([
  ['a day behind', -DAY_MS, false],
  ['a day ahead', DAY_MS, false],
  ['unset', -400 * DAY_MS, false],
  ['a day behind, and set while the process is down', -DAY_MS, true],
])('gives readings their true time when the clock was %s', async (_how, wrongByMs, restarts) => {
  const test = await booted(wrongByMs);
  const cursor = () => test.gateway.store.cursor('cloud');
  cursor().confirm(1);
  if (restarts) await test.stop();
  test.clock.stepWall(-wrongByMs);
  if (restarts) await test.start();
  // With no time for any timer, as when the link comes up together with the time server.
  const trueMs = timesOf(test.early).map((ms) => ms - wrongByMs);
  expect(timesOf(cursor().read(9))).toEqual(trueMs.slice(1));
  expect(test.events('clock-stepped')).toMatchObject([{ stepMs: -wrongByMs, fromSeq: 1, toSeq: 3 }]);
  expect(test.current('state', 'acclima-tr310w-10000')).toEqual(stored(test)[2]);
  await test.advance(60_000);
  await test.restart();
  const { readings } = (await test.ask('history', { from: trueMs[0], to: trueMs[2] + 1 })).data;
  expect([timesOf(readings), codesOf(readings)]).toEqual([trueMs, Array(3).fill('clock-corrected')]);
  expect(new Set(codesOf(stored(test).slice(3)))).toEqual(new Set(['']));
  const config = writeConfig({ buses: [{ link: { type: 'uart', path: 'x' } }] }, test.folder);
  const [first] = (await cliResult(['export', '-c', config, '--json'])).stdout.split('\n');
  expect(JSON.parse(first)).toEqual(readings[0]);
});

it('corrects a long run at once for every reader, also across a restart half way through', async () => {
  const { store, add, reopen, clock } = openStore();
  add(3000);
  const trueMs = timesOf(store.reader.after(0, 3000)).map((ms) => ms + DAY_MS);
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 3000, steppedMs: DAY_MS }]);
  const again = reopen();
  expect(timesOf(again.reader.after(0, 3000))).toEqual(trueMs);
  again.enforce({ maxBytes: 1e9 }, expect.unreachable);
  await clock.advance(1000);
  expect(timesOf([...again.reader.batches({ fromMs: trueMs[0] })].flat())).toEqual(trueMs);
});

it.each([
  ['history', (reader, fromMs) => reader.batches({ fromMs })],
  ['a trend', (reader, fromMs) => reader.byTime(['bed'], fromMs, 8e15)],
  ["a zone's past", (reader, fromMs) => reader.firstOfEach(1000, ['bed'], fromMs, 8e15)],
])('finds every corrected reading by its true time for %s, straight after the step', (_what, search) => {
  const { store, add } = openStore();
  add(3000);
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 3000, steppedMs: DAY_MS }]);
  expect([...search(store.reader, START_MS + DAY_MS)].flat()).toHaveLength(3000);
});

it('exports by true time from a gateway that stopped before it had rewritten the readings', () => {
  const { store, add, close, folder } = openStore();
  add(6000);
  store.noteBoot({}, [{ fromSeq: 2001, toSeq: 5000, steppedMs: DAY_MS }]);
  close();
  const db = openAsItIs(folder);
  const seqsIn = (filter) => [...new ReadingReader(db).batches(filter)].flat().map(({ seq }) => seq);
  expect(seqsIn({ fromMs: START_MS + DAY_MS + 4_000_000 })).toEqual(range(4000, 5000));
  expect(seqsIn({ toMs: START_MS + DAY_MS })).toEqual([...range(1, 2000), ...range(5001, 6000)]);
  db.close();
});

it('begins to rewrite a long run at once', async () => {
  const { store, add, clock, folder } = openStore();
  add(3000);
  store.enforce({ maxBytes: 1e9 }, expect.unreachable);
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 3000, steppedMs: DAY_MS }]);
  await clock.advance(200);
  const db = openAsItIs(folder);
  expect(db.prepare('SELECT min(time) FROM readings').pluck().get()).toBe(START_MS + DAY_MS + 1000);
  db.close();
});

it('keeps one amendment however often the clock goes to and fro, until a start finds it in every row', async () => {
  const { store, add, clock, reopen } = openStore();
  const steppedMs = (step) => (step % 2 ? DAY_MS : step * HOUR_MS);
  for (const step of range(1, 20)) {
    add(1000, undefined, steppedMs(step - 1));
    store.noteBoot({}, [{ fromSeq: 1, toSeq: 1000 * step, steppedMs: steppedMs(step) }]);
  }
  const trueMs = range(1, 20_000).map(
    (seq) => START_MS + 1000 * seq + steppedMs(20) - steppedMs(Math.ceil(seq / 1000) - 1),
  );
  for (const standing of [1, 0]) {
    const again = reopen();
    again.enforce({ maxBytes: 1e9 }, expect.unreachable);
    await clock.advance(2000);
    expect(amendmentsIn(again.documents)).toHaveLength(standing);
    expect(timesOf(again.reader.after(0, 20_000))).toEqual(trueMs);
  }
});

it('moves no reading twice where a spoilt log lays old pages over newer ones', async () => {
  const { store, add, clock, folder, reopen } = openStore();
  add(12_000, (seq) => ({ sensor: `s${seq % 360}` }));
  // After one correction, the next does not make the file grow, by which SQLite would notice.
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 12_000, steppedMs: -DAY_MS }]);
  store.enforce({ maxBytes: 1e9 }, expect.unreachable);
  await clock.advance(1000);
  const again = reopen();
  again.noteBoot({}, [{ fromSeq: 1, toSeq: 12_000, steppedMs: HOUR_MS }]);
  again.enforce({ maxBytes: 1e9 }, expect.unreachable);
  const offsetsIn = (reader) =>
    new Set([...reader.batches({})].flat().map(({ seq, time }) => Date.parse(time) - START_MS - 1000 * seq));
  for (const _turn of range(1, 8)) {
    const copy = afterPowerCut(folder);
    const path = join(copy, 'gateway.db-wal');
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.fill(0xff, 0.75 * bytes.length, 0.75 * bytes.length + 512));
    // As SQLite alone reads it, and then as the gateway does.
    const db = openAsItIs(copy);
    expect(offsetsIn(new ReadingReader(db))).toEqual(new Set([HOUR_MS]));
    db.close();
    const { store: started, close } = openStore(copy);
    expect(offsetsIn(started.reader)).toEqual(new Set([HOUR_MS]));
    close();
    await clock.advance(20);
  }
});

it('corrects readings that wait for a full disk, also in the index of times', async () => {
  const { store, add, clock } = openStore();
  add(5);
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 10, steppedMs: DAY_MS }]);
  store.enforce({ maxBytes: 1e9 }, expect.unreachable);
  await clock.advance(1000);
  add(5);
  await clock.advance(11_000);
  expect(timesOf([...store.reader.batches({ fromMs: START_MS + DAY_MS })].flat())).toEqual(
    range(1, 10).map((seq) => START_MS + DAY_MS + 1000 * seq),
  );
});

it.each([
  [
    'in the database',
    (dataDir) =>
      new Sqlite(join(dataDir, 'gateway.db'))
        .exec("UPDATE documents SET body = '' WHERE name = 'clock'")
        .close(),
  ],
  [
    'in its own file',
    (dataDir) => {
      const path = join(dataDir, 'gateway.clock');
      writeFileSync(path, readFileSync(path, 'utf8').replace('"steppedMs":0', '"steppedMs":9000'));
      markDamaged(dataDir);
    },
  ],
])("still corrects this boot's readings after the clock's record was spoilt %s", async (_where, spoil) => {
  const test = await booted(-DAY_MS);
  await test.stop();
  spoil(join(test.folder, 'data'));
  test.clock.stepWall(DAY_MS);
  await test.start();
  expect(test.gateway.store.health().warning).toMatch(/damaged/);
  expect(timesOf(stored(test).slice(0, 3))).toEqual(timesOf(test.early).map((ms) => ms + DAY_MS));
});

it('keeps a correction that the database did not take before the power failed', async () => {
  const test = await booted(-DAY_MS);
  const dataDir = join(test.folder, 'data');
  const left = afterPowerCut(dataDir);
  test.clock.stepWall(DAY_MS);
  const corrected = stored(test);
  copyFileSync(join(dataDir, 'gateway.clock'), join(left, 'gateway.clock'));
  const config = writeConfig({ dataDir: left, buses: [{ link: { type: 'uart', path: 'x' } }] });
  const { stdout } = await cliResult(['export', '-c', config, '--json']);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual(corrected);
  const restored = tempFolder();
  await cliResult(['backup', '-c', config, join(restored, 'gateway.db')]);
  for (const folder of [restored, left])
    expect(openStore(folder).store.reader.after(0, 9)).toEqual(corrected);
});

it('finds corrected readings in history, and refuses a trend, while their rows cannot be written', () => {
  const { store, add, folder } = openStore();
  add(20);
  new Sqlite(join(folder, 'gateway.db'))
    .exec("CREATE TRIGGER full BEFORE INSERT ON readings BEGIN SELECT raise(ABORT, 'disk full'); END")
    .close();
  store.noteBoot({}, [{ fromSeq: 1, toSeq: 20, steppedMs: DAY_MS }]);
  const countIn = (filter) => [...store.reader.batches(filter)].flat().length;
  expect([countIn({ fromMs: START_MS + DAY_MS }), countIn({ toMs: START_MS + DAY_MS })]).toEqual([20, 0]);
  expect(() => [...store.reader.byTime(['bed'], START_MS + DAY_MS, 8e15)]).toThrow(/disk full.*free space/);
});

it("applies no other store's corrections to a database that was put in by hand", async () => {
  const [test, other] = [await booted(-DAY_MS), await booted(0)];
  test.clock.stepWall(DAY_MS);
  expect(codesOf(stored(test))).toContain('clock-corrected');
  const left = afterPowerCut(join(other.folder, 'data'));
  copyFileSync(join(test.folder, 'data', 'gateway.clock'), join(left, 'gateway.clock'));
  expect(openStore(left).store.reader.after(0, 9)).toEqual(other.early);
});

const setBy = async (test, stepMs) => {
  test.clock.stepWall(stepMs);
  test.clock.synchronised = true;
  await test.advance(3000);
};

it.each([
  ['before the gateway starts', false, true, (test) => reboot(test, 5 * HOUR_MS, true)],
  [
    'by other means, and then confirmed',
    false,
    true,
    (test) => reboot(test, 5 * HOUR_MS, false).then(() => setBy(test, 0)),
  ],
  ['before the gateway starts', true, false, (test) => reboot(test, 5 * HOUR_MS, true)],
  [
    'by as much as a crystal drifts',
    true,
    false,
    (test) => reboot(test, 10 * DAY_MS, false).then(() => setBy(test, 30_000)),
  ],
  [
    'by more than a crystal drifts',
    true,
    true,
    (test) => reboot(test, 10 * DAY_MS, false).then(() => setBy(test, HOUR_MS)),
  ],
])(
  'where the next boot is set %s, and battery is %s, doubt of an unset boot is %s',
  async (_how, hasBattery, isDoubted, next) => {
    const test = await rig({ sensors: [probe('0')], bus });
    test.clock.hasBattery = hasBattery;
    await reboot(test, 0, false);
    // A time server sets the chip too, so that it seems to have had a battery.
    test.clock.hasBattery = true;
    await next(test);
    expect(codesOf(stored(test)).slice(0, 3)).toEqual(Array(3).fill(isDoubted ? 'clock-uncertain' : ''));
  },
);

it('doubts only those readings of a synchronised boot that were taken after its clock was put ahead', async () => {
  const test = await booted(0, { synchronised: true });
  test.clock.stepWall(DAY_MS);
  await test.advance(60_000);
  await reboot(test, -DAY_MS, true);
  expect(codesOf(stored(test))).toEqual(['', '', '', 'clock-uncertain', '', '', '']);
});

it('does not doubt a synchronised boot because the next is set by hand to an earlier time', async () => {
  const test = await booted(0, { synchronised: true });
  await reboot(test, -HOUR_MS, false);
  test.clock.stepWall(HOUR_MS / 2);
  await test.advance(3000);
  await setBy(test, HOUR_MS / 2);
  expect(codesOf(stored(test)).slice(0, 6)).toEqual(['', '', '', ...Array(3).fill('clock-corrected')]);
});

it('stamps a measurement that spans the step with the true time', async () => {
  const slow = new ScriptedSensor({
    address: '0',
    identity: '13ACME    SLOW  1.0S',
    groups: { M: '+1' },
    seconds: 20,
    measureMs: 20_000,
  });
  const test = await booted(-DAY_MS, { sensors: [slow] });
  await test.advance(35_000);
  test.clock.stepWall(DAY_MS);
  await test.advance(20_000);
  expect(test.readings.at(-1)).toMatchObject({
    seq: 4,
    time: expect.stringMatching(/^2026-06-01T12:03:00/),
    flags: [],
  });
});

it('undoes a wrong step when the clock is put right again', async () => {
  for (const stepMs of [3000 * DAY_MS, -3000 * DAY_MS]) {
    const test = await booted(0);
    test.clock.stepWall(stepMs);
    await test.advance(60_000);
    test.clock.stepWall(-stepMs);
    await test.advance(3000);
    expect(stored(test).slice(0, 3)).toEqual(test.early);
    expect(stored(test)[3]).toMatchObject({
      time: expect.stringMatching(/^2026-06-01T12:03/),
      flags: [{ code: 'clock-corrected' }],
    });
  }
});

it('flags nothing on a computer that is merely never synchronised', async () => {
  const test = await booted(0, { synchronised: false });
  await reboot(test, 5000, false);
  await test.restart();
  await test.advance(3000);
  expect([new Set(codesOf(stored(test))), test.events('clock-stepped')]).toEqual([new Set(['']), []]);
});

it('moves no reading for drift, or from a time that a server vouched for', async () => {
  const drifted = await booted(0, { bus: { ...bus, interval: '1h' } });
  await drifted.advance(10 * HOUR_MS);
  drifted.clock.stepWall(-3000);
  const vouched = await booted(0, { synchronised: true });
  vouched.clock.stepWall(DAY_MS);
  for (const test of [drifted, vouched]) {
    await test.advance(3000);
    expect(stored(test)).toEqual(test.readings);
    expect(test.events('clock-stepped')).toMatchObject([
      { message: expect.stringMatching(/No reading was moved/) },
    ]);
  }
});

it('flags what it cannot know, and says so in health', async () => {
  const test = await booted(0, { synchronised: true });
  await reboot(test, -90_000, false);
  expect(codesOf(test.readings).slice(3)).toEqual(Array(3).fill('clock-stepped-back'));
  expect(test.current('health').clockWarning).toMatch(/behind/);
  await reboot(test, 0, false);
  test.clock.stepWall(DAY_MS);
  await test.advance(3000);
  expect(codesOf(stored(test)).join('|')).toMatch(
    /^\|\|(\|clock-stepped-back,clock-uncertain){3}(\|clock-corrected){3}\|$/,
  );
  expect(test.current('health').clockWarning).toBeUndefined();
});

it.each([
  ['in the same boot', (test, ms) => test.clock.stepWall(ms)],
  ['at the next boot', reboot],
])('erases nothing by age when a clock that was never set is set %s', async (_when, set) => {
  const test = await booted(-400 * DAY_MS, { config: { retention: { maxAge: '180d' } } });
  await set(test, 400 * DAY_MS);
  await test.advance(60_000);
  expect(
    stored(test)
      .slice(0, 3)
      .map(({ seq }) => seq),
  ).toEqual(range(1, 3));
});
