import type { DataOf } from '../../schemas/commands.js';
import { readdress } from '../polling/readdress.js';
import { sleep } from '../support/clock.js';
import { GatewayError } from '../support/errors.js';
import type { Handler, Services } from './command.js';
import { liveSensor } from './target.js';

const SEARCH_MS = 60_000;
const LOOK_MS = 250;

export const setAddress: Handler<'set-address'> = async (request, call) => {
  const { sensor, polled } = await liveSensor(call, request);
  polled.expectNewProbes();
  call.noteSubject(sensor.probe.key);
  const { id, address } = await readdress(
    polled,
    call.registry,
    sensor,
    String(request.newAddress),
    call.signal,
  );
  return { sensor: id, address };
};

/** The outcome of a `set-address` that a crash cut short. The poller does the looking. */
export async function concludeSetAddress(
  { registry, clock }: Services,
  probeKey: string,
  newAddress: string,
  signal: AbortSignal,
): Promise<DataOf<'set-address'>> {
  const sensor = registry.sensors.find(({ probe }) => probe.key === probeKey);
  for (let waitedMs = 0; sensor?.probe.movingTo && waitedMs < SEARCH_MS; waitedMs += LOOK_MS)
    await sleep(clock, LOOK_MS, signal);
  if (!sensor || sensor.probe.movingTo) {
    throw new GatewayError(
      'no-response',
      'The gateway stopped during the change, and the sensor has not answered since. The gateway keeps looking at both addresses.',
    );
  }
  if (sensor.address === newAddress) return { sensor: sensor.id, address: sensor.address };
  throw new GatewayError(
    'cancelled',
    `The gateway stopped before the change. ${sensor.id} is still at address ${sensor.address}. Send the request again with a new id.`,
  );
}
