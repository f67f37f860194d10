import type { Database } from 'better-sqlite3';
import { damage } from './damage.js';
import type { ReadingReader } from './reading-reader.js';

const ROWS_A_STEP = 500;
const REST_MS = 86_400_000;

/** Reads the whole log again, a little at each call, so that damage shows before the readings are wanted. */
export function scrubber(db: Database, reader: ReadingReader, nowMs: () => number): () => void {
  const unindexed = db
    .prepare<[number, number], number>(
      `SELECT seq FROM readings AS row NOT INDEXED WHERE seq > ? AND seq <= ? AND NOT EXISTS
       (SELECT 1 FROM readings INDEXED BY readings_by_time WHERE sensor = row.sensor AND time = row.time AND seq = row.seq)`,
    )
    .pluck();
  let [afterSeq, restUntilMs] = [0, 0];
  return () => {
    if (nowMs() < restUntilMs) return;
    const readings = reader.after(afterSeq, ROWS_A_STEP);
    const lastSeq = readings.at(-1)?.seq ?? 0;
    const lost = unindexed
      .all(afterSeq, lastSeq)
      .find((seq) => readings.some((reading) => reading.seq === seq));
    if (lost !== undefined) throw damage(`reading ${lost} is missing from the index`);
    afterSeq = lastSeq;
    if (lastSeq === 0) restUntilMs = nowMs() + REST_MS;
  };
}
