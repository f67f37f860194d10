import type { Database } from 'better-sqlite3';

/** This many take a few milliseconds, which bounds the time that a search can hold up a bus. */
const INDEX_ENTRIES_A_BATCH = 10_000;

export interface Ends {
  first: number;
  last: number;
}

/** The first and the last `seq` of these series between two times, from the index. It yields only to give the buses their turn. */
export function* endsInIndex(
  db: Database,
  series: number[],
  fromMs: number,
  toMs: number,
): Generator<never[], Ends> {
  const select = db.prepare<
    [number, number, number],
    { first: number; last: number; latest: number; count: number }
  >(
    `SELECT min(seq) AS first, max(seq) AS last, max(time) AS latest, count(*) AS count FROM (
         SELECT seq, time FROM readings INDEXED BY readings_by_time
         WHERE sensor = ? AND time >= ? AND time < ? ORDER BY time LIMIT ${INDEX_ENTRIES_A_BATCH})`,
  );
  const ends = { first: Infinity, last: 0 };
  let seen = 0;
  for (const sensor of series) {
    for (let from = fromMs, count = INDEX_ENTRIES_A_BATCH; count === INDEX_ENTRIES_A_BATCH; ) {
      const part = select.get(sensor, from, toMs);
      if (!part?.count) break;
      Object.assign(ends, {
        first: Math.min(ends.first, part.first),
        last: Math.max(ends.last, part.last),
      });
      [from, count] = [Math.max(part.latest, from + 1), part.count];
      seen += count;
      if (seen < INDEX_ENTRIES_A_BATCH) continue;
      seen = 0;
      yield [];
    }
  }
  return ends;
}
