import type { Reading } from '../../schemas/payloads.js';
import type { Handler } from './command.js';
import { instantMs } from './instant.js';
import { placesInHistory } from './target.js';

const MOST_BYTES = 1_000_000;
/** For the id and `next`. */
const ENVELOPE_BYTES = 600;

/** A page ends early where it would be too large for the link that asks. */
export const history: Handler<'history'> = async ({ id: _id, expires: _expires, ...request }, call) => {
  const { limit = 100, afterSeq } = request;
  const filter = {
    places: placesInHistory(call, request),
    fromMs: instantMs('from', request.from),
    toMs: instantMs('to', request.to),
    afterSeq,
  };
  const readings: Reading[] = [];
  let bytesLeft = Math.min(MOST_BYTES, call.maxReplyBytes()) - ENVELOPE_BYTES;
  for (const batch of call.reader.batches(filter)) {
    for (const reading of batch) {
      bytesLeft -= JSON.stringify(reading).length + 1;
      const last = readings.at(-1);
      if (last && (readings.length === limit || bytesLeft < 0))
        return { readings, next: { ...request, afterSeq: last.seq } };
      readings.push(reading);
    }
    await call.pause();
  }
  return { readings, next: null };
};
