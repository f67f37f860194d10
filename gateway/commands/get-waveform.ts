import { toCsv } from '../acclima/trace.js';
import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { placesInHistory } from './target.js';

/** With no `capture`, the newest. */
export const getWaveform: Handler<'get-waveform'> = (request, call) => {
  const [stored] = call.waveforms.list({
    keys: placesInHistory(call, request),
    id: request.capture,
    limit: 1,
  });
  if (!stored)
    throw new GatewayError(
      'invalid-request',
      'No such capture is stored. The list-waveforms command shows those that are.',
    );
  return { ...stored.body, capture: stored.id, ...(request.format === 'csv' && { csv: toCsv(stored.body) }) };
};
