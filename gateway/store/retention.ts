import type { Database } from 'better-sqlite3';
import type { Report } from '../../schemas/payloads.js';
import { EARLIEST_WALL_MS } from '../support/clock.js';
import type { Cursor } from './cursor.js';
import { bytesInUse } from './database.js';
import type { Documents } from './documents.js';
import type { ReadingLog } from './reading-log.js';

export interface RetentionLimits {
  maxBytes: number;
  maxAgeMs?: number;
}

const STEP = 500;

interface Parts {
  db: Database;
  log: ReadingLog;
  documents: Documents;
  cursors: ReadonlyMap<string, Cursor>;
  report: Report;
}

/**
 * Removes some of the oldest readings if a limit asks for it, and says whether there may be more to remove.
 * Age never removes a reading that an uplink still needs, unless it has refused it for good. Size does, once no sent one is left.
 * A full disk removes sent ones of any age, and then those that are held: one refused sensor must not stop the others.
 */
export function pruneStep(
  { db, log, documents, cursors, report }: Parts,
  {
    maxBytes,
    keepFromMs = -Infinity,
    diskFull,
  }: { maxBytes: number; keepFromMs?: number; diskFull: boolean },
): boolean {
  const tooLarge = bytesInUse(db) > maxBytes;
  if (!tooLarge && !diskFull && keepFromMs === -Infinity) return false;
  const oldest = db
    .prepare<[], { seq: number; time: number }>(`SELECT seq, time FROM readings ORDER BY seq LIMIT ${STEP}`)
    .all();
  const sentUpTo = Math.min(...[...cursors.values()].map(({ doneUpTo }) => doneUpTo));
  const sent = oldest.filter(({ seq }) => seq <= sentUpTo);
  const expired = sent.slice(0, countExpired(db, sent, keepFromMs));
  const passedUpTo = Math.min(...[...cursors.values()].map((cursor) => cursor.passedUpTo));
  const removable = !diskFull
    ? expired
    : sent.length > 0
      ? sent
      : oldest.filter(({ seq }) => seq <= passedUpTo);
  const doomed = !tooLarge ? removable : sent.length > 0 ? sent : oldest;
  const upTo = doomed.at(-1)?.seq;
  if (upTo === undefined) return false;

  const seqs = doomed.map(({ seq }) => seq);
  const lacks = [...cursors].map(([uplink, cursor]) => ({ uplink, ...cursor.lacking(seqs) }));
  log.noteLastSeqs();
  db.transaction(() => {
    db.prepare('DELETE FROM readings WHERE seq <= ?').run(upTo);
    for (const { giveUp } of lacks) giveUp();
    // In the same commit, so that no loss goes uncounted.
    documents.flush();
  })();
  const losses = lacks.filter(({ count }) => count > 0);
  const [cause, cure] = tooLarge
    ? ['The store is at its size limit', 'raise retention.maxSize']
    : diskFull
      ? ['The disk is full', 'free some space']
      : ['Refused readings are past retention.maxAge', 'raise that limit'];
  for (const { uplink, count } of losses) {
    const message = `${cause}: ${count} readings were removed before uplink "${uplink}" got them. Mend the uplink, or ${cure}.`;
    report({ type: 'readings-dropped', level: 'error', message, uplink });
  }
  if (!tooLarge && diskFull && losses.length === 0) {
    const message = `The disk is full: the ${doomed.length} oldest readings, which no uplink waits for, were removed to make room. Free some space.`;
    report({ type: 'store-failing', level: 'warn', message });
  }
  return tooLarge || doomed.length === STEP;
}

/** A reading from a clock that was never set is as old as the next one with a date. */
function countExpired(db: Database, rows: { seq: number; time: number }[], keepFromMs: number): number {
  const isUndated = (time: number): boolean => time < EARLIEST_WALL_MS;
  const kept = rows.findIndex(({ time }) => time >= keepFromMs && !isUndated(time));
  const candidates = kept < 0 ? rows : rows.slice(0, kept);
  const dated = candidates.findLastIndex(({ time }) => !isUndated(time)) + 1;
  if (dated === candidates.length || keepFromMs < EARLIEST_WALL_MS) return dated;
  const firstDatedMs = db
    .prepare<[number], number | null>(
      'SELECT min((SELECT min(time) FROM readings WHERE sensor = sensors.id AND time >= ?)) FROM sensors',
    )
    .pluck()
    .get(EARLIEST_WALL_MS);
  return dated === 0 && (firstDatedMs ?? Infinity) < keepFromMs ? candidates.length : dated;
}
