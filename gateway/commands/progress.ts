import type { Progress } from '../../schemas/commands.js';
import type { Clock } from '../support/clock.js';
import type { Call } from './command.js';

const EVERY_MS = 500;

/** Thins a command's reports out, and works out the time left from its pace so far. */
export function progressReporter(clock: Clock, send: (progress: Progress) => void): Call['progress'] {
  const beganMs = clock.monotonicMs();
  let lastMs = -Infinity;
  return (done, total, points) => {
    const nowMs = clock.monotonicMs();
    if (nowMs - lastMs < EVERY_MS) return;
    lastMs = nowMs;
    const remainingMs = done > 0 ? Math.round(((nowMs - beganMs) / done) * (total - done)) : null;
    send({ done, total, remainingMs, ...points?.() });
  };
}
