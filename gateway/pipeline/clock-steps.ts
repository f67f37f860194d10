import type { ReadingReader } from '../store/reading-reader.js';
import type { Step } from './clock-watch.js';
import type { Feed } from './feed.js';

/** Tells of a step, and publishes each `state` that it moved again. */
export function announceStep(step: Step, feed: Feed, reader: ReadingReader): void {
  const { stepMs, fromSeq, toSeq } = step;
  const seconds = Math.round(Math.abs(stepMs) / 1000);
  const size = seconds < 7200 ? `${seconds} s` : `${Math.round(seconds / 3600)} h`;
  const effect =
    fromSeq <= toSeq
      ? `Readings ${fromSeq} to ${toSeq} have been moved with it. Add stepMs to the time of those that you already have.`
      : 'No reading was moved.';
  const message = `The clock was set ${stepMs < 0 ? 'back' : 'forward'} by ${size}. ${effect}`;
  feed.report({ type: 'clock-stepped', level: 'warn', message, ...step });
  for (const { kind, id, payload } of feed.retained()) {
    if (kind !== 'state' || !payload || payload.seq < fromSeq || payload.seq > toSeq) continue;
    const [stored] = reader.after(payload.seq - 1, 1);
    if (stored?.seq === payload.seq)
      feed.publish('state', id, { ...payload, time: stored.time, flags: stored.flags });
  }
}
