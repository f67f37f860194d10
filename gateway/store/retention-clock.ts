import { type Clock, EARLIEST_WALL_MS } from '../support/clock.js';
import type { StoredDocument } from './documents.js';

/** Fast enough to catch up after the gateway was switched off. */
const FASTEST = 2;
const SAVE_EVERY_MS = 600_000;

/** The time by which readings age. It follows the wall clock but never leaps, so a wrong date cannot erase the history. */
export function retentionClock(clock: Clock, stored: StoredDocument<number>): () => number {
  let retentionMs = stored.read();
  let savedMs = retentionMs ?? 0;
  let askedMs = clock.monotonicMs();
  return () => {
    const [wallMs, elapsedMs] = [clock.wallMs(), clock.monotonicMs() - askedMs];
    askedMs += elapsedMs;
    if (wallMs < EARLIEST_WALL_MS) return wallMs;
    retentionMs = Math.min(wallMs, (retentionMs ?? wallMs) + FASTEST * elapsedMs);
    if (Math.abs(retentionMs - savedMs) > SAVE_EVERY_MS) {
      savedMs = retentionMs;
      stored.writeLater(retentionMs);
    }
    return retentionMs;
  };
}
