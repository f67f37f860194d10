import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { below, seededRandom } from '../../gateway/simulator/random.js';
import { isDamage, markDamaged } from '../../gateway/store/damage.js';
import { range } from '../support/basics.js';
import { formatOne, soilProbe } from '../support/format-1.js';
import { rig } from '../support/rig.js';
import { afterPowerCut, openStore, powerCutsDuring } from '../support/store.js';

const FLIPS = Number(process.env.FLIPS ?? 250);
const bus = {
  interval: '10s',
  scan: 'none',
  verifyInterval: 'never',
  sensors: [
    { address: '0', name: 'a' },
    { address: '1', name: 'b' },
  ],
};
const field = () => [soilProbe('0', 'A', 21), soilProbe('1', 'B', 33)];

function flip(path, bit) {
  const bytes = readFileSync(path);
  bytes[bit >> 3] ^= 1 << (bit & 7);
  writeFileSync(path, bytes);
}
function flipIn(path, text, offset, bit = 0) {
  const bytes = readFileSync(path);
  expect(bytes.includes(text)).toBe(true);
  // Also in any stale copy that a page still holds.
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1))
    flip(path, 8 * (at + offset) + bit);
}

/** A data folder in use, and what it must give back. */
async function recorded() {
  const test = await rig({ sensors: field(), bus });
  await test.advance(300_000);
  await test.ask('configure', { sensor: 'a', label: 'Herbs' });
  test.gateway.store.cursor('cloud').confirm(20);
  await test.stop();
  return { dataDir: join(test.folder, 'data'), readings: test.readings };
}

/** Starts a gateway as `run` does, which starts again after damage, and reads everything back. */
async function readBack(test, dataDir) {
  for (const _try of range(1, 3)) {
    try {
      await test.restart({}, { dataDir });
      const { store } = test.gateway;
      let found;
      void store.damaged.then((error) => {
        found = error;
      });
      const unsent = store.cursor('cloud').read(1000);
      const data = async (name, args) => (await test.ask(name, args)).data;
      const to = '2026-06-01T12:05:00Z';
      const back = {
        unsent,
        history: (await data('history', { sensor: 'a', from: '2026-06-01T12:01:00Z', to }))?.readings,
        trend: await data('trend', { sensor: 'b', to }),
        audit: await data('audit'),
        label: test.current('info', 'a')?.label,
      };
      await test.advance(6000);
      if (found) throw found;
      return { back, warning: test.current('health').store.warning };
    } catch (error) {
      if (!isDamage(error)) throw error;
      markDamaged(dataDir);
    }
  }
  throw new Error('It does not start.');
}

it('after a bit flips anywhere, the gateway starts, and gives right data or reports damage', async () => {
  const { dataDir: original, readings } = await recorded();
  const test = await rig({ sensors: field(), bus });
  await test.advance(300_000);
  const { back: right, warning } = await readBack(test, afterPowerCut(original));
  expect([right.unsent, right.label, warning]).toEqual([readings.slice(20), 'Herbs', undefined]);
  const random = seededRandom(Number(process.env.FLIP_SEED ?? 1));
  const bytes = readFileSync(join(original, 'gateway.db'));
  // Most of a page is unused, so the flips go where something is written, and to the header.
  const places = range(0, bytes.length - 1).filter((at) => at < 100 || bytes[at] || bytes[at + 1]);
  let reported = 0;
  for (const turn of range(1, FLIPS)) {
    const dataDir = afterPowerCut(original);
    const [name, bit] =
      turn % 25 === 0
        ? ['gateway.seq', below(random, 8 * 62)]
        : ['gateway.db', 8 * places[below(random, turn % 5 ? places.length : 100)] + below(random, 8)];
    flip(join(dataDir, name), bit);
    const where = `bit ${bit} of ${name}`;
    test.readings.length = 0;
    const { back, warning } = await readBack(test, dataDir).catch((error) =>
      expect.unreachable(`${where}: ${error.stack}`),
    );
    if (warning) reported++;
    else expect(back, where).toEqual(right);
    for (const reading of [...back.unsent, ...(back.history ?? [])].filter(
      ({ seq }) => seq <= readings.length,
    ))
      expect(reading, where).toEqual(readings[reading.seq - 1]);
    expect(new Set(test.readings.map(({ sensor, serial }) => sensor + serial)), where).toEqual(
      new Set(['aA', 'bB']),
    );
    expect(test.readings[0].seq, where).toBeGreaterThan(readings.length);
    await test.stop();
    rmSync(dataDir, { recursive: true });
  }
  expect(reported).toBeGreaterThan(FLIPS / 3);
}, 900_000);

it.each([
  ["a cursor's position", '{"seq":20', 7, 2],
  ["a key of a sensor's record", '"overrides"', 3, 0],
  ["a column's name", 'vals TEXT', 1, 1],
  ["a table's definition", 'CREATE TABLE readings', 2, 0],
])('loses nothing to a flip in %s, and says so', async (_what, text, offset, bit) => {
  const { dataDir, readings } = await recorded();
  flipIn(join(dataDir, 'gateway.db'), text, offset, bit);
  const { back, warning } = await readBack(await rig({ sensors: field(), bus }), dataDir);
  expect(back.unsent.slice(-readings.length + 20)).toEqual(readings.slice(20));
  expect(warning).toMatch(/damaged/);
});

it.each([
  ['a cursor past the end', '{"seq":51', 7, 3],
  ['a key of the bindings', '"identity":{"sdi12Version":"1.3"', 2, 0],
  ["a column's name", 'vals TEXT', 1, 1],
])('starts on a store of format 1 with %s flipped, and says so', async (_what, text, offset, bit) => {
  const { dataDir, readings, sensors, entries } = formatOne();
  if (bit === 3)
    new Sqlite(join(dataDir, 'gateway.db'))
      .exec(`UPDATE documents SET body = '{"seq":91,"dropped":0}' WHERE name = 'cursor/home'`)
      .close();
  else flipIn(join(dataDir, 'gateway.db'), text, offset, bit);
  const test = await rig({ sensors, config: { dataDir }, bus: { sensors: entries } });
  expect(test.gateway.store.cursor('home').read(99).slice(-10)).toEqual(readings.slice(51));
  await test.advance(5000);
  expect(test.events('store-damaged')).toHaveLength(1);
});

it('notices readings that a damaged page hides, and a spoilt index, before anyone asks', async () => {
  for (const sql of ['DELETE FROM readings WHERE seq = 70000', undefined]) {
    const { add, folder, close, reopen, clock } = openStore();
    add(80_000);
    close();
    const path = join(folder, 'gateway.db');
    const db = new Sqlite(path);
    const { pageno } = db
      .prepare("SELECT * FROM dbstat WHERE name = 'readings_by_time' AND pagetype = 'leaf' LIMIT 1 OFFSET 8")
      .get();
    if (sql) db.exec(sql);
    db.close();
    if (!sql) flip(path, 8 * (pageno * 1024 - 5));
    const store = reopen();
    store.enforce({ maxBytes: 1e9 }, expect.unreachable);
    expect((await clock.run(store.damaged)).message).toMatch(/reading \d+ is missing/);
  }
});

it('still reports the damage after a power cut at any statement of the rescue', () => {
  const { add, folder, close, reopen } = openStore();
  add(20);
  close();
  flipIn(join(folder, 'gateway.db'), 'vals TEXT', 1);
  for (const [index, cut] of powerCutsDuring(folder, reopen).entries()) {
    const started = openStore(cut);
    expect(started.store.health().warning, `cut ${index}`).toMatch(/damaged/);
    expect(started.store.reader.after(0, 99), `cut ${index}`).toHaveLength(20);
    started.close();
  }
});

it('notices each flip in the head of a row, where one can make it look older than checksums', () => {
  const { store, add, folder, close } = openStore();
  add(3, (seq) => ({ raw: `+${seq}+marked` }));
  const right = store.reader.after(0, 3);
  close();
  // Before its raw reply are its size, its seq, the types of ten columns, and its time.
  const rawAt = readFileSync(join(folder, 'gateway.db')).indexOf('+2+marked');
  for (const bit of range(8 * (rawAt - 19), 8 * rawAt - 1)) {
    const copy = afterPowerCut(folder);
    flip(join(copy, 'gateway.db'), bit);
    const started = openStore(copy);
    const readings = started.store.reader.after(0, 3);
    expect(right, `bit ${bit}`).toEqual(expect.arrayContaining(readings));
    if (readings.length < 3) expect(started.store.health().warning, `bit ${bit}`).toBeDefined();
    started.close();
  }
});
