import { TOPICS, type TopicKind } from '../../schemas/topics.js';
import type { BusSettings } from '../config/bus-settings.js';
import type { Registry } from '../sensors/registry.js';
import type { Store } from '../store/store.js';
import type { Feed } from './feed.js';

const MAX_REMOVED = 200;
const SENSOR_TOPICS = (Object.keys(TOPICS) as TopicKind[]).filter(
  (kind) => TOPICS[kind].retained && TOPICS[kind].path.startsWith('sensors/'),
);

/** Keeps each sensor's retained topics in step with the registry. */
export function publishSensors(registry: Registry, buses: BusSettings[], feed: Feed, store: Store): void {
  // A broker that is out of reach when a sensor is removed must still hear of it, even after a restart.
  const removed = store.documents.named<string[]>('removed-sensors');
  const clear = (id: string): void => {
    for (const kind of SENSOR_TOPICS) feed.clear(kind, id);
  };
  for (const id of removed.read() ?? []) clear(id);

  registry.changes$.subscribe((change) => {
    const id = change.type === 'removed' ? change.id : change.sensor.id;
    if (change.type === 'removed') {
      removed.write([...new Set([...(removed.read() ?? []), id])].slice(-MAX_REMOVED));
      clear(id);
    } else if (change.type === 'info') {
      const ids = removed.read() ?? [];
      if (ids.includes(id)) removed.write(ids.filter((other) => other !== id));
      feed.publish('info', id, change.sensor.info(feed.gatewayId));
    } else if (change.type === 'status') {
      feed.publish('sensorStatus', id, change.sensor.status === 'online' ? 'online' : 'offline');
    }
  });
  registry.announce();

  for (const sensor of registry.sensors) {
    const latest = store.reader.latest(sensor.id);
    if (latest) feed.publish('state', sensor.id, latest);
  }
  for (const { name } of buses.flatMap(({ id }) => registry.unbound(id))) {
    if (name) feed.publish('sensorStatus', name, 'offline');
  }
}
