import type { Reading } from '../../schemas/payloads.js';
import type { Cursor } from './cursor.js';

/** Small, so that a page is sent before the garbage collector has to move it. */
const PAGE = 40;

export interface Sender {
  /** How many readings one `send` takes at most, and how many sends may be unacknowledged. */
  batchSize: number;
  window: number;
  /** Resolves on the receiver's acknowledgement, and on nothing less. */
  send(readings: Reading[]): Promise<void>;
  /** What to do with no new reading, in place of waiting for one. */
  idle?(signal: AbortSignal): Promise<void>;
}

/** Sends the log from the cursor on, in order. Ends by rejecting: on abort, or with the first failed send. */
export async function deliver(cursor: Cursor, sender: Sender, signal: AbortSignal): Promise<never> {
  const inFlight: { seq: number; acknowledged: Promise<void> }[] = [];
  const confirmOldest = async (): Promise<void> => {
    const oldest = inFlight.shift();
    await oldest?.acknowledged;
    if (oldest) cursor.confirm(oldest.seq);
  };
  let sentSeq = cursor.seq;
  for (;;) {
    signal.throwIfAborted();
    const page = cursor.read(Math.max(PAGE, sender.batchSize), sentSeq);
    const { revision } = cursor;
    if (page.length === 0 && inFlight.length > 0) await confirmOldest();
    else if (page.length === 0) {
      // New readings go first.
      const again = cursor.readAgain(sender.batchSize);
      if (again?.readings.length) await sender.send(again.readings);
      if (again) again.done();
      else await (sender.idle?.(signal) ?? cursor.waitForMore(signal));
    }
    for (let at = 0; at < page.length && cursor.revision === revision; at += sender.batchSize) {
      const batch = page.slice(at, at + sender.batchSize);
      sentSeq = batch.at(-1)?.seq ?? sentSeq;
      const acknowledged = sender.send(batch);
      // Its failure is met in turn, unless an earlier one ends the delivery first.
      acknowledged.catch(() => {});
      inFlight.push({ seq: sentSeq, acknowledged });
      if (inFlight.length >= sender.window) await confirmOldest();
    }
  }
}
