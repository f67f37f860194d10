import { GatewayError } from '../support/errors.js';
import { durationMs } from '../support/quantity.js';
import type { Handler } from './command.js';
import { knownSensor } from './target.js';

/** `null` gives a setting back to the configuration file. */
export const configure: Handler<'configure'> = async (request, call) => {
  const { name, interval, label, depth, keys, calibration } = request;
  const changes = { name, interval, label, depth, keys, calibration };
  if (Object.values(changes).every((value) => value === undefined))
    throw new GatewayError(
      'invalid-request',
      `There is nothing to set. Add one of: ${Object.keys(changes).join(', ')}.`,
    );
  if (interval && durationMs(interval) < 1000)
    throw new GatewayError('invalid-request', '"interval" must be at least 1s.');
  const sensor = await knownSensor(call, request);
  call.registry.configure(sensor, changes);
  return sensor.info(call.feed.gatewayId);
};
