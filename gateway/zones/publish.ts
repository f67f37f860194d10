import { isDeepStrictEqual } from 'node:util';
import type { Observable } from 'rxjs';
import type { Reading } from '../../schemas/payloads.js';
import type { ZoneConfig, ZoneState } from '../../schemas/zones.js';
import type { Feed } from '../pipeline/feed.js';
import type { Documents } from '../store/documents.js';
import { type Cancel, type Clock, every } from '../support/clock.js';
import { Zone } from './zone.js';

/** Gathers the readings of one round into one update, mostly. */
const LOOK_MS = 2000;

interface Parts {
  feed: Feed;
  clock: Clock;
  documents: Documents;
  currentId(id: string): string;
  readings$: Observable<Reading>;
}

/** Keeps `zones/<id>/` current. Stopping leaves every zone unknown, so that a retained "dry" cannot linger. */
export function publishZones(
  configs: ZoneConfig[],
  { feed, clock, documents, currentId, readings$ }: Parts,
): Cancel {
  const everUsed = documents.named<string[]>('zones');
  const ids = configs.map(({ id }) => id);
  const gone = (everUsed.read() ?? []).filter((id) => !ids.includes(id));
  for (const id of gone) for (const kind of ['zoneInfo', 'zoneState'] as const) feed.clear(kind, id);
  if (configs.length === 0) return () => {};
  everUsed.write([...gone, ...ids]);

  const zones = configs.map(
    (config) => new Zone(config, feed, clock, currentId, documents.named(`zone/${config.id}/dry`)),
  );
  const fresh = new Set(zones);
  const subscription = readings$.subscribe((reading) => {
    for (const zone of zones.filter((each) => each.uses(reading.sensor))) {
      zone.take(reading);
      fresh.add(zone);
    }
  });
  const update = (): void => {
    for (const zone of zones) {
      const { id } = zone.config;
      const info = zone.info();
      if (!isDeepStrictEqual(info, feed.current('zoneInfo', id))) {
        feed.publish('zoneInfo', id, info);
        fresh.add(zone);
      }
      const before = feed.current('zoneState', id);
      if (!fresh.delete(zone) && isDeepStrictEqual(zone.doubts(), before?.reasons)) continue;
      const state = zone.evaluate();
      feed.publish('zoneState', id, state);
      if (before && before.status !== state.status) report(feed, state);
    }
  };
  update();
  const stopLooking = every(clock, LOOK_MS, update);
  return () => {
    stopLooking();
    subscription.unsubscribe();
    for (const zone of zones)
      feed.publish('zoneState', zone.config.id, zone.unknown(['The gateway is stopped.']));
  };
}

function report(feed: Feed, { zone, status, depletionMm, reasons }: ZoneState): void {
  const messages = {
    ok: `Zone ${zone} has enough water.`,
    dry: `Zone ${zone} needs water: it is ${depletionMm} mm below field capacity.`,
    unknown: `Whether zone ${zone} needs water is unknown. ${reasons.join(' ')}`,
  };
  feed.report({
    type: `zone-${status}`,
    level: status === 'ok' ? 'info' : 'warn',
    message: messages[status],
    zone,
  });
}
