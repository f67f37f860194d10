import { sameProbe } from '../sensors/site.js';
import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { busOf, storedSensor } from './target.js';

export const forget: Handler<'forget'> = async (request, call) => {
  const sensor = storedSensor(call, request);
  // It may have been unplugged since its last poll.
  if (sensor.status !== 'offline') {
    const { bus, discovery } = busOf(call, sensor.bus);
    const finding = await bus.run(
      'command',
      (recorder) => discovery.probe(recorder, sensor.address, 'full'),
      call.signal,
    );
    if (finding.kind === 'sensor' && sameProbe(finding.identity, sensor.identity)) {
      throw new GatewayError(
        'invalid-request',
        `${sensor.id} still answers at address ${sensor.address}, so it would be found again. Unplug it first.`,
      );
    }
  }
  call.registry.forget(sensor);
  return { sensor: sensor.id };
};
