import { unusedIds } from '../sensors/ids.js';
import type { Registry } from '../sensors/registry.js';
import type { Sensor } from '../sensors/sensor.js';
import type { ReadingReader } from '../store/reading-reader.js';
import type { Feed } from './feed.js';

const MOST_UNUSED_IDS = 200;

/** Keeps each sensor's retained topics in step with the registry. */
export function publishSensors(registry: Registry, buses: string[], feed: Feed, reader: ReadingReader): void {
  const gateway = feed.gatewayId;
  const clear = (id: string): void => feed.clearAll('sensors', id);
  const publishStatus = ({ id, status }: Sensor): void => {
    if (status !== 'unknown') feed.publish('sensorStatus', id, status);
  };
  // A broker may have been out of reach when an id went out of use, so each start says it again.
  for (const id of unusedIds(registry.site).slice(-MOST_UNUSED_IDS)) clear(id);

  registry.changes$.subscribe((change) => {
    if (change.type === 'removed') {
      clear(change.id);
      return;
    }
    const { type, sensor } = change;
    const { id } = sensor;
    if (type === 'placed' || type === 'info') feed.publish('info', id, sensor.info(gateway));
    const latest = type === 'placed' && !feed.current('state', id) && reader.latest(sensor.place.key);
    if (latest) feed.publish('state', id, { ...latest, gateway, sensor: id });
    if (type === 'placed' || type === 'status') publishStatus(sensor);
  });
  registry.announce();
  for (const { entry } of buses.flatMap((bus) => registry.waiting(bus))) {
    if (entry.name && !registry.byId(entry.name)) feed.publish('sensorStatus', entry.name, 'offline');
  }
}
