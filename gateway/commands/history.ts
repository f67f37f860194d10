import type { Reading } from '../../schemas/payloads.js';
import { sleep } from '../support/clock.js';
import type { Handler } from './command.js';
import { instantMs } from './instant.js';
import { placesInHistory } from './target.js';

export const history: Handler<'history'> = async ({ id: _id, expires: _expires, ...request }, call) => {
  const { limit = 100, afterSeq } = request;
  const filter = {
    places: placesInHistory(call, request),
    fromMs: instantMs('from', request.from),
    toMs: instantMs('to', request.to),
    afterSeq,
  };
  const readings: Reading[] = [];
  for (const batch of call.reader.batches(filter)) {
    readings.push(...batch);
    if (readings.length > limit) break;
    // Lets the buses have their turn.
    await sleep(call.clock, 0, call.signal);
  }
  const last = readings.length > limit ? readings[limit - 1] : undefined;
  return { readings: readings.slice(0, limit), next: last ? { ...request, afterSeq: last.seq } : null };
};
