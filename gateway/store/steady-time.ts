import { type Clock, EARLIEST_WALL_MS } from '../support/clock.js';
import type { StoredDocument } from './documents.js';

/** Fast enough to catch up after the gateway was switched off. */
const FASTEST = 2;
const SAVE_EVERY_MS = 600_000;

/** The time by which readings age. It follows the wall clock but never leaps, so a wrong date cannot erase the history. */
export function steadyTime(clock: Clock, stored: StoredDocument<number>): () => number {
  let steadyMs = stored.read();
  let savedMs = steadyMs ?? 0;
  let askedMs = clock.monotonicMs();
  return () => {
    const [wallMs, elapsedMs] = [clock.wallMs(), clock.monotonicMs() - askedMs];
    askedMs += elapsedMs;
    if (wallMs < EARLIEST_WALL_MS) return wallMs;
    steadyMs = Math.min(wallMs, (steadyMs ?? wallMs) + FASTEST * elapsedMs);
    if (Math.abs(steadyMs - savedMs) > SAVE_EVERY_MS) {
      savedMs = steadyMs;
      stored.writeLater(steadyMs);
    }
    return steadyMs;
  };
}
