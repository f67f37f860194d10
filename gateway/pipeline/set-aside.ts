import type { Store } from '../store/store.js';
import { type Clock, isoNow } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import type { Feed } from './feed.js';

const KEPT = 1000;

/** Keeps each payload that failed its schema in the store, and reports it. Returns how many there have been. */
export function setAsideInvalid(feed: Feed, store: Store, clock: Clock): () => number {
  const journal = store.journal('invalid', KEPT);
  const count = store.documents.named<number>('invalid-count');
  feed.invalid$.subscribe(({ topic, problem, payload }) => {
    let fate = "It is kept in the store's journal.";
    try {
      journal.add(topic, { time: isoNow(clock), problem, payload });
    } catch (error) {
      fate = `It could not be kept: ${messageOf(error)}.`;
    }
    count.writeLater((count.read() ?? 0) + 1);
    feed.report({
      type: 'payload-invalid',
      level: 'error',
      message: `A payload for ${topic} was not sent: ${problem} ${fate}`,
    });
  });
  return () => count.read() ?? 0;
}
