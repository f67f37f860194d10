import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { liveSensor } from './target.js';

export const measure: Handler<'measure'> = async (request, call) => {
  const { sensor, polled } = await liveSensor(call, request, { trusting: true });
  const reading = call.pipeline.readingOf(await polled.poller.measureNow(sensor, call.signal));
  if (reading) return reading;
  if (!call.registry.sensors.includes(sensor))
    throw new GatewayError(
      'unknown-sensor',
      `${sensor.id} was replaced or forgotten while it measured. Send the request again.`,
    );
  throw new GatewayError(
    'bad-response',
    `The reading from ${sensor.id} was not valid and was set aside. See the events topic.`,
  );
};
