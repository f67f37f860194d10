import { measureSensor } from '../polling/measure-sensor.js';
import { about } from '../sensors/registry.js';
import { failedWith, GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { liveSensor } from './target.js';

export const measure: Handler<'measure'> = async (request, call) => {
  const { sensor, polled } = await liveSensor(call, request);
  return polled.bus.run(
    'command',
    async (recorder) => {
      try {
        if (!sensor.confirmed) await polled.discovery.expect(recorder, sensor);
        const reading = call.pipeline.take(
          polled.poller.accept(await measureSensor(recorder, sensor, 'full')),
        );
        if (reading) return reading;
        throw new GatewayError(
          'bad-response',
          `The reading from ${sensor.id} was not valid and was set aside. See the events topic.`,
        );
      } catch (error) {
        if (!failedWith(error, 'no-response', 'bad-response')) throw error;
        sensor.identifiedMs = undefined;
        call.feed.report({
          type: 'measurement-failed',
          level: 'warn',
          message: `${sensor.id}: ${error.message}`,
          code: error.code,
          ...about(sensor),
        });
        throw error;
      }
    },
    call.signal,
  );
};
