import type { Target } from '../../schemas/commands.js';
import { collisionAdvice } from '../bus/probe.js';
import { silenceAt } from '../bus/recorder.js';
import type { PolledBus } from '../polling/polled-bus.js';
import { historyKeys } from '../sensors/ids.js';
import type { Sensor } from '../sensors/sensor.js';
import { failedWith, GatewayError } from '../support/errors.js';
import { nearest } from '../support/validate.js';
import type { Call, Services } from './command.js';

/** A search of one quiet bus takes less. One of many busy ones can take minutes. */
const SEARCH_PATIENCE_MS = 40_000;

export function busOf({ buses }: Services, bus: Target['bus']): PolledBus {
  const polled =
    bus === undefined && buses.length === 1 ? buses[0] : buses.find((each) => each.bus.id === String(bus));
  if (polled) return polled;
  const cause = bus === undefined ? 'This gateway has several buses' : `There is no bus "${bus}"`;
  throw new GatewayError(
    'invalid-request',
    `${cause}. Set "bus" to one of: ${buses.map((each) => each.bus.id).join(', ')}.`,
  );
}

function unknownSensor({ registry }: Services, id: string): GatewayError {
  const known = registry.sensors.map((sensor) => sensor.id);
  const cure =
    registry.currentId(id) !== id
      ? `It is now called "${registry.currentId(id)}".`
      : known.length > 0
        ? `Did you mean "${nearest(id, known)}"?`
        : 'No sensor has been found yet; try the scan command.';
  return new GatewayError('unknown-sensor', `There is no sensor "${id}". ${cure}`);
}

/** The sensor that a request names, from what is stored. It need not answer. */
export function storedSensor(services: Services, target: Target): Sensor {
  const { registry } = services;
  if (target.sensor === undefined) {
    if (target.address === undefined)
      throw new GatewayError('invalid-request', 'The request names no sensor. Add "sensor" or "address".');
    const location = { bus: busOf(services, target.bus).bus.id, address: String(target.address) };
    const sensor = registry.at(location);
    if (sensor) return sensor;
    throw new GatewayError(
      'unknown-sensor',
      `No sensor is known at address ${location.address} on bus "${location.bus}". Try the scan command.`,
    );
  }
  const sensor = registry.byId(String(target.sensor));
  if (!sensor) throw unknownSensor(services, String(target.sensor));
  // Acting on either would be a guess.
  if (
    String(target.address ?? sensor.address) !== sensor.address ||
    String(target.bus ?? sensor.bus) !== sensor.bus
  ) {
    throw new GatewayError(
      'invalid-request',
      `${sensor.id} is at address ${sensor.address} on bus "${sensor.bus}", not where the request says. Give "sensor" alone.`,
    );
  }
  return sensor;
}

/** The sensor that a request names, and its bus. An address is looked at first, unless `trusting` one that answered its last poll. */
export async function liveSensor(
  call: Call,
  target: Target,
  { trusting = false } = {},
): Promise<{ sensor: Sensor; polled: PolledBus }> {
  if (target.sensor === undefined && target.address !== undefined) {
    const polled = busOf(call, target.bus);
    const location = { bus: polled.bus.id, address: String(target.address) };
    if (!trusting || !call.registry.at(location)?.confirmed) {
      const { kind } = await polled.discovery.examine(location.address, {
        priority: 'command',
        effort: 'full',
        signal: call.signal,
        patienceMs: SEARCH_PATIENCE_MS,
      });
      if (kind === 'collision')
        throw new GatewayError('bad-response', collisionAdvice(location.bus, location.address));
      if (kind !== 'sensor') throw silenceAt(location.bus, location.address);
      if (!call.registry.at(location)?.confirmed) {
        throw new GatewayError(
          'busy',
          `A new sensor answers at address ${location.address}, and the gateway is still looking for the one that was there. Try again in a minute.`,
        );
      }
    }
  }
  const sensor = storedSensor(call, target);
  return { sensor, polled: busOf(call, sensor.bus) };
}

/** For a command that works on a silent sensor too. An address where none is known is looked at first. */
export async function knownSensor(call: Call, target: Target): Promise<Sensor> {
  const byAddress = target.sensor === undefined && target.address !== undefined;
  const isKnown =
    byAddress && call.registry.at({ bus: busOf(call, target.bus).bus.id, address: String(target.address) });
  if (!byAddress || isKnown) return storedSensor(call, target);
  await liveSensor(call, target).catch((error: unknown) => {
    if (!failedWith(error, 'no-response')) throw error;
  });
  return storedSensor(call, target);
}

/** The keys of the places whose past a request asks for. A forgotten sensor has a past too. */
export function placesInHistory(services: Services, target: Target): string[] | undefined {
  const { registry, reader } = services;
  const keysOf = (id: string): string[] => historyKeys(registry.site, reader.series(), id);
  if (target.sensor === undefined && target.address === undefined) {
    if (target.bus === undefined) return undefined;
    return registry.onBus(busOf(services, target.bus).bus.id).flatMap(({ id }) => keysOf(id));
  }
  const id = String(target.sensor);
  const past = target.sensor === undefined || registry.byId(id) ? [] : keysOf(id);
  return past.length > 0 ? past : keysOf(storedSensor(services, target).id);
}
