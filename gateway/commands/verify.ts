import type { Handler } from './command.js';
import { liveSensor } from './target.js';

export const verify: Handler<'verify'> = async (request, call) => {
  const { sensor, polled } = await liveSensor(call, request);
  return call.selfChecks.verify(polled, sensor, 'command', call.signal);
};
