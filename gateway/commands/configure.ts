import { GatewayError } from '../support/errors.js';
import { durationMs } from '../support/quantity.js';
import type { Handler } from './command.js';
import { storedSensor } from './target.js';

const SETTINGS = ['interval', 'label', 'depth'] as const;

/** `null` gives a setting back to the configuration file. */
export const configure: Handler<'configure'> = (request, call) => {
  if (SETTINGS.every((key) => request[key] === undefined)) {
    throw new GatewayError('invalid-request', 'There is nothing to set. Add "interval", "label" or "depth".');
  }
  if (request.interval && durationMs(request.interval) < 1000)
    throw new GatewayError('invalid-request', '"interval" must be at least 1s.');
  const sensor = storedSensor(call, request);
  const { interval, label, depth } = request;
  call.registry.configure(sensor, { interval, label, depth });
  return sensor.info(call.feed.gatewayId);
};
