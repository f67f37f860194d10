import type { Handler } from './command.js';
import { liveSensor } from './target.js';

export const verify: Handler<'verify'> = async (request, call) => {
  const { sensor, station } = await liveSensor(call, request);
  return call.selfChecks.verify(station, sensor, 'command', call.signal);
};
