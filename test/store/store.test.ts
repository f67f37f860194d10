import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { deliver } from '../../gateway/store/deliver.js';
import { withSpareRoom } from '../../gateway/store/spare-room.js';
import { range, until } from '../support/basics.js';
import { openStore, readingAt } from '../support/store.js';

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

it('gives up its spare room to open on a full disk, and says so where that is not enough', () => {
  const { folder } = openStore();
  const full = Object.assign(new Error('database or disk is full'), { code: 'SQLITE_FULL' });
  const refusing = (isFull) => () => {
    if (isFull()) throw full;
    return 'open';
  };
  const hasSpare = () => existsSync(join(folder, 'gateway.spare'));
  expect(hasSpare()).toBe(true);
  expect(withSpareRoom(folder, refusing(hasSpare))).toBe('open');
  expect(() =>
    withSpareRoom(
      folder,
      refusing(() => true),
    ),
  ).toThrow(/Free some disk space/);
});
