import { copyFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it, vi } from 'vitest';
import { markDamaged, markedAside } from '../../gateway/store/damage.js';
import { PAGE_BYTES } from '../../gateway/store/database.js';
import { deliver } from '../../gateway/store/deliver.js';
import { withDiskReserve } from '../../gateway/store/disk-reserve.js';
import { range, until } from '../support/basics.js';
import { openStore, readingAt, SOIL_FIELDS } from '../support/store.js';

const DAY_MS = 86_400_000;

it('gives back exactly what it was given, and counts on after a restart', () => {
  const { store, add, reopen } = openStore();
  const odd = {
    ...readingAt(1),
    serial: null,
    values: { vwc: null },
    flags: [{ field: 'vwc', code: 'sensor-error' }],
    raw: "+'); --",
  };
  store.recording.add({ reading: odd, fields: [{ key: 'vwc', label: '', unit: '%' }] });
  add(1);
  const again = reopen();
  expect(again.reader.after(0, 10)).toEqual([odd, readingAt(2)]);
  expect(again.recording.nextSeq).toBe(3);
});

it('leaves a store from a newer release untouched', () => {
  const { close, reopen, folder } = openStore();
  close();
  const db = new Sqlite(join(folder, 'gateway.db'));
  db.pragma('user_version = 99');
  db.close();
  expect(reopen).toThrow(/format 99, from a newer release/);
});

it('removes by age only what every uplink has, and seq goes on', async () => {
  const { store, add, clock, reopen } = openStore();
  const cursor = store.cursor('cloud');
  add(10);
  cursor.confirm(4);
  clock.stepWall(3 * DAY_MS);
  store.enforce({ maxBytes: 1e9, maxAgeMs: DAY_MS }, expect.unreachable);
  expect(store.reader.after(0, 99).map(({ seq }) => seq)).toEqual(range(5, 10));
  cursor.confirm(10);
  await clock.advance(11_000);
  expect(store.reader.after(0, 99)).toEqual([]);
  expect(cursor.health(clock).dropped).toBe(0);
  expect(reopen().recording.nextSeq).toBe(11);
});

it.each([
  ['age', { maxBytes: 1e9, maxAgeMs: 1000 }, /past retention.maxAge/, 2],
  ['size', { maxBytes: 1 }, /size limit/, 4],
])(
  'counts as dropped what a receiver refused or is owed again, when %s removes it',
  async (_limit, limits, cause, dropped) => {
    const { store, add, clock, events } = openStore();
    const cursor = store.cursor('cloud');
    add(10);
    cursor.confirm(10);
    for (const seq of [2, 4]) cursor.refusals.add(seq);
    cursor.resend([7, 8]);
    await clock.advance(60_000);
    store.enforce(limits, expect.unreachable);
    await clock.advance(1000);
    expect(cursor.health(clock)).toMatchObject({ dropped, refused: 0, backlog: 4 - dropped });
    expect(events[0]).toMatchObject({ type: 'readings-dropped', message: expect.stringMatching(cause) });
    expect([cursor.resend(), cursor.resend([1, 6])]).toEqual([0, 0]);
  },
);

it('removes by size sent readings first, and counts every unsent one that must go', async () => {
  const { store, add, clock, events, reopen } = openStore();
  const [fast, slow] = [store.cursor('fast'), store.cursor('slow')];
  add(20_000);
  fast.confirm(20_000);
  slow.confirm(1234);
  store.enforce({ maxBytes: 1e6 }, expect.unreachable);
  await clock.advance(5000);
  const [oldest] = store.reader.after(0, 1);
  expect(store.health().bytes).toBeLessThanOrEqual(1e6);
  expect(store.health().bytes).toBeGreaterThan(0.9e6);
  expect(fast.health(clock)).toMatchObject({ backlog: 0, dropped: 0 });
  expect(events.at(-1)).toMatchObject({ type: 'readings-dropped', uplink: 'slow' });
  expect(reopen().cursor('slow').health(clock)).toMatchObject({
    dropped: oldest.seq - 1235,
    backlog: 20_001 - oldest.seq,
  });
});

it('moves a cursor only over an unbroken run of acknowledgements', async () => {
  const { store, add } = openStore();
  const cursor = store.cursor('cloud');
  add(5);
  const sends = [];
  const send = () => new Promise((resolve, reject) => sends.push({ resolve, reject }));
  const delivery = deliver(cursor, { batchSize: 1, window: 5, send }, new AbortController().signal);
  await until(() => sends.length === 5);
  for (const index of [4, 3, 1, 0]) sends[index].resolve();
  sends[2].reject(new Error('no'));
  await expect(delivery).rejects.toThrow('no');
  expect(cursor.seq).toBe(2);
});

it('gives up its disk reserve to open on a full disk, and says so where that is not enough', () => {
  const { folder } = openStore();
  const full = Object.assign(new Error('database or disk is full'), { code: 'SQLITE_FULL' });
  const refusing = (isFull) => () => {
    if (isFull()) throw full;
    return 'open';
  };
  const hasSpare = () => existsSync(join(folder, 'gateway.spare'));
  expect(hasSpare()).toBe(true);
  expect(withDiskReserve(folder, refusing(hasSpare))).toBe('open');
  expect(() =>
    withDiskReserve(
      folder,
      refusing(() => true),
    ),
  ).toThrow(/Free some disk space/);
});

const record = (store, count) => {
  for (const _ of range(1, count))
    store.recording.add({ reading: readingAt(store.recording.nextSeq), fields: SOIL_FIELDS });
};
const seqsIn = (store) => store.reader.after(0, 1e6).map(({ seq }) => seq);
function tamper(folder, sql) {
  const db = new Sqlite(join(folder, 'gateway.db'));
  db.exec(sql);
  db.close();
}

it('a clock that leaps years ahead erases nothing, even across a restart', async () => {
  const { store, add, clock, reopen } = openStore();
  const limits = { maxBytes: 1e9, maxAgeMs: DAY_MS };
  add(10);
  store.enforce(limits, expect.unreachable);
  clock.stepWall(3000 * DAY_MS);
  await clock.advance(60_000);
  const again = reopen();
  again.enforce(limits, expect.unreachable);
  await clock.advance(60_000);
  expect(seqsIn(again)).toEqual(range(1, 10));
  await clock.advance(DAY_MS / 2);
  expect(seqsIn(again)).toEqual([]);
});

it('on a full disk, readings that every uplink has make room for new ones, and unsent ones stay', async () => {
  const pragma = vi.spyOn(Sqlite.prototype, 'pragma');
  const { store, clock } = openStore();
  const db = pragma.mock.contexts.at(-1);
  pragma.mockRestore();
  const cursor = store.cursor('cloud');
  record(store, 2000);
  db.pragma(`max_page_count = ${db.pragma('page_count', { simple: true })}`);
  store.enforce({ maxBytes: 1e9 }, expect.unreachable);
  record(store, 300);
  await clock.advance(30_000);
  expect([store.health().state, seqsIn(store)[0]]).toEqual(['full', 1]);
  cursor.confirm(1500);
  await clock.advance(30_000);
  expect(store.health()).toMatchObject({ state: 'ok', lost: 0 });
  expect(seqsIn(store)).toEqual(range(501, 2300));
});

it('uses no seq twice when the database loses its last few commits', () => {
  const { store, folder, close, reopen } = openStore();
  const path = join(folder, 'gateway.db');
  record(store, 5);
  close();
  copyFileSync(path, `${path}.old`);
  record(reopen(), 5);
  close();
  renameSync(`${path}.old`, path);
  expect(reopen().recording.nextSeq).toBeGreaterThan(10);
});

it.each([
  "vals = replace(vals, '24.2', '34.2')",
  "vals = '24.2,#'",
  "flags = '[{'",
  'time = 9e18',
  'source = 77',
])('a row with %s is passed over and reported, and no other', (change) => {
  const { add, folder, close, reopen, clock, events } = openStore();
  add(500);
  close();
  tamper(folder, `UPDATE readings SET ${change} WHERE seq = 1`);
  const store = reopen();
  const cursor = store.cursor('cloud');
  expect(store.reader.after(0, 1)).toEqual([readingAt(2)]);
  expect(seqsIn(store)).toEqual(range(2, 500));
  store.reportDamage();
  expect(events.at(-1)).toMatchObject({ type: 'store-damaged' });
  expect(store.health().warning).toMatch(/Check the disk/);
  expect(cursor.health(clock).backlog).toBe(499);
});

it('warns of damage for a week of running, whatever the clock does', async () => {
  const { folder, close, reopen, clock } = openStore();
  close();
  markDamaged(folder);
  reopen().reportDamage();
  clock.stepWall(400 * 86_400_000);
  await clock.advance(3_000_000);
  const store = reopen();
  expect(store.health().warning).toMatch(/damaged/);
  const damage = store.documents.named('damage');
  expect(damage.read().shownMs).toBe(3_000_000);
  damage.write({ ...damage.read(), shownMs: 7 * 86_400_000 - 1 });
  store.reportDamage();
  await clock.advance(3_600_000);
  expect(store.health()).toMatchObject({ damaged: 0, state: 'ok' });
  expect(store.health().warning).toBeUndefined();
});

it('rescues readings without their table of sensors', () => {
  const { store, folder, close, reopen } = openStore();
  record(store, 20);
  close();
  tamper(folder, 'DROP TABLE sensors');
  markDamaged(folder);
  expect(reopen().reader.latest('bed')).toEqual(readingAt(20));
});

it('goes on with a rescue that a power cut interrupted', () => {
  const { add, folder, close, reopen, events } = openStore();
  add(1000);
  close();
  markDamaged(folder);
  // As a rescue leaves it when it has copied the newest 200.
  copyFileSync(join(folder, 'gateway.db'), markedAside(folder));
  tamper(folder, 'DELETE FROM readings WHERE seq <= 800');
  const store = reopen();
  store.reportDamage();
  expect(seqsIn(store)).toEqual(range(1, 1000));
  expect(events).toMatchObject([{ type: 'store-damaged', message: expect.stringMatching(/1000 readings/) }]);
  expect(markedAside(folder)).toBeUndefined();
});

it('loses only the rows of a bad page, and counts the unsent ones', () => {
  const { store, clock, folder, close, reopen } = openStore();
  store.cursor('cloud');
  record(store, 1000);
  close();
  const path = join(folder, 'gateway.db');
  const db = new Sqlite(path);
  const { pageno, ncell } = db
    .prepare("SELECT * FROM dbstat WHERE name = 'readings' AND pagetype = 'leaf' LIMIT 1 OFFSET 8")
    .get();
  db.close();
  writeFileSync(path, readFileSync(path).fill(0xa5, (pageno - 1) * PAGE_BYTES, pageno * PAGE_BYTES));
  markDamaged(folder);
  const again = reopen();
  const lost = 1000 - seqsIn(again).length;
  // The search for the first row below the page may lead through it.
  expect([ncell, ncell + 1]).toContain(lost);
  expect(again.cursor('cloud').health(clock).dropped).toBe(lost);
});
