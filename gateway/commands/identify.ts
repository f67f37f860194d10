import { readExtendedIdentity } from '../acclima/extended-identity.js';
import type { Handler } from './command.js';
import { liveSensor } from './target.js';

export const identify: Handler<'identify'> = async (request, call) => {
  const { sensor, polled } = await liveSensor(call, request);
  await polled.bus.run(
    'command',
    async (recorder) => {
      await polled.discovery.expect(recorder, sensor);
      // To another maker's sensor, the same letters could mean anything.
      const extended = sensor.rods && (await readExtendedIdentity(recorder, sensor.address));
      if (extended) call.registry.learn(sensor, { extended });
    },
    call.signal,
  );
  return sensor.info(call.feed.gatewayId);
};
