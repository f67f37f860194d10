import type { Handler } from './command.js';
import { placesInHistory } from './target.js';

export const listWaveforms: Handler<'list-waveforms'> = (request, call) => {
  const stored = call.waveforms.list({
    keys: placesInHistory(call, request),
    beforeId: request.before,
    limit: request.limit ?? 20,
  });
  return {
    waveforms: stored.map(({ id, body: { timePs: _times, amplitude: _amplitudes, ...summary } }) => ({
      ...summary,
      capture: id,
    })),
  };
};
