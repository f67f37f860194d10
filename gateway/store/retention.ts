import type { Database } from 'better-sqlite3';
import type { Report } from '../../schemas/payloads.js';
import type { Cursor } from './cursor.js';
import { bytesInUse } from './database.js';
import type { Documents } from './documents.js';

export interface RetentionLimits {
  maxBytes: number;
  maxAgeMs?: number;
}

const STEP = 500;

interface Parts {
  db: Database;
  documents: Documents;
  cursors: ReadonlyMap<string, Cursor>;
  report: Report;
}

/**
 * Removes some of the oldest readings if a limit asks for it, and says whether there may be more to remove.
 * Age never removes a reading that an uplink still needs. Size does, once no sent one is left.
 * A full disk removes sent ones of any age.
 */
export function pruneStep(
  { db, documents, cursors, report }: Parts,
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
  const sentUpTo = Math.min(...[...cursors.values()].map(({ seq }) => seq));
  const sent = oldest.filter(({ seq }) => seq <= sentUpTo);
  const firstToKeep = sent.findIndex(({ time }) => time >= keepFromMs);
  const expired = firstToKeep < 0 ? sent : sent.slice(0, firstToKeep);
  const removable = diskFull ? sent : expired;
  const doomed = !tooLarge ? removable : sent.length > 0 ? sent : oldest;
  const upTo = doomed.at(-1)?.seq;
  if (upTo === undefined) return false;

  const losses = [...cursors].map(([uplink, cursor]) => ({
    uplink,
    cursor,
    count: doomed.filter(({ seq }) => seq > cursor.seq).length,
  }));
  db.transaction(() => {
    db.prepare('DELETE FROM readings WHERE seq <= ?').run(upTo);
    for (const { cursor, count } of losses) cursor.skip(upTo, count);
    // In the same commit, so that no loss goes uncounted.
    documents.flush();
  })();
  for (const { uplink, count } of losses.filter((loss) => loss.count > 0)) {
    const message = `The store is at its size limit: ${count} readings were removed before uplink "${uplink}" got them. Mend the uplink, or raise retention.maxSize.`;
    report({ type: 'readings-dropped', level: 'error', message, uplink });
  }
  if (!tooLarge && diskFull) {
    const message = `The disk is full: the ${doomed.length} oldest readings, which no uplink waits for, were removed to make room. Free some space.`;
    report({ type: 'store-failing', level: 'warn', message });
  }
  return tooLarge || doomed.length === STEP;
}
