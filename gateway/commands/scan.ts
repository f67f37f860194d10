import type { DataOf } from '../../schemas/commands.js';
import { collisionAdvice } from '../bus/probe.js';
import { silenceAt } from '../bus/recorder.js';
import { parseAddresses } from '../sdi12/address.js';
import { GatewayError, messageOf } from '../support/errors.js';
import type { Handler } from './command.js';
import { busOf } from './target.js';

function addressesOf(listed: string): string[] {
  try {
    return parseAddresses(listed);
  } catch (error) {
    throw new GatewayError('invalid-request', messageOf(error));
  }
}

export const scan: Handler<'scan'> = async (request, call) => {
  const addresses = addressesOf(String(request.addresses ?? 'all') || 'none');
  const buses = request.bus === undefined ? call.buses : [busOf(call, request.bus)];
  const result: DataOf<'scan'> = { sensors: [], collisions: [] };
  for (const polled of buses) polled.expectNewProbes();
  let done = 0;
  for (const { bus, discovery } of buses) {
    for (const address of addresses) {
      call.progress(done++, buses.length * addresses.length);
      if (address === bus.link.settings.ownAddress) continue;
      const location = { bus: bus.id, address };
      // One lost reply should not make a working sensor vanish from the list.
      const effort = call.registry.at(location)?.status === 'online' ? 'full' : 'scan';
      const { kind } = await discovery.examine(address, { priority: 'long', effort, signal: call.signal });
      const sensor = call.registry.at(location);
      if (kind === 'sensor' && sensor?.confirmed) result.sensors.push(sensor.info(call.feed.gatewayId));
      // Whoever is replacing it need not wait for its next poll.
      if (kind === 'empty' && sensor?.status === 'online')
        call.registry.note(sensor, 'lost', silenceAt(bus.id, address).message);
      if (kind === 'collision')
        result.collisions.push({ ...location, message: collisionAdvice(bus.id, address) });
    }
  }
  return result;
};
