import { isDeepStrictEqual } from 'node:util';
import type { Observable } from 'rxjs';
import type { Reading } from '../../schemas/payloads.js';
import type { ZoneConfig, ZoneState } from '../../schemas/zones.js';
import { probesOf } from '../../schemas/zones.js';
import type { Feed } from '../pipeline/feed.js';
import type { Ground } from '../pipeline/quality.js';
import { historyKeys } from '../sensors/ids.js';
import type { Registry } from '../sensors/registry.js';
import type { Store } from '../store/store.js';
import { type Cancel, type Clock, every, sleep } from '../support/clock.js';
import { GatewayError } from '../support/errors.js';
import { didYouMean } from '../support/validate.js';
import { HOUR_MS } from './hours.js';
import { recall } from './recall.js';
import { type SensorFacts, Zone } from './zone.js';
import { ZoneSettings } from './zone-settings.js';

/** Gathers the readings of one round into one update, mostly. */
const LOOK_MS = 2000;

interface Parts {
  feed: Feed;
  clock: Clock;
  store: Store;
  registry: Registry;
  onBug(error: unknown): void;
}

/** A zone's past holds for one set of probes and depths, and one setting of the clock. */
interface Recollection {
  basis: string;
  stop: AbortController;
  isDone: boolean;
  /** The time of the last wetting that needs no event. */
  toldWetting?: string;
}

/** Keeps `zones/<id>/` current. */
export class Zones {
  readonly #zones = new Map<string, Zone>();
  readonly #recollections = new Map<Zone, Recollection>();
  readonly #changed = new Set<Zone>();
  /** By place, so that a new zone has an answer at once. */
  readonly #latest = new Map<string, NonNullable<SensorFacts['latest']> & { intervalMs: number }>();
  /** One at a time, which bounds the memory that it takes. */
  #recalling: Promise<void> = Promise.resolve();
  #clockSteps = 0;

  readonly settings: ZoneSettings;

  constructor(
    file: ZoneConfig[],
    private readonly parts: Parts,
  ) {
    this.settings = new ZoneSettings(file, parts.store.documents, parts.registry);
  }

  byId(id: string): Zone {
    const zone = this.#zones.get(id);
    if (zone) return zone;
    const ids = [...this.#zones.keys()];
    throw new GatewayError('invalid-request', `There is no zone "${id}".${didYouMean(id, ids)}`);
  }

  groundOf(place: string, field: string): Ground | undefined {
    for (const zone of this.#zones.values()) {
      const ground = zone.groundOf(place, field);
      if (ground) return ground;
    }
    return undefined;
  }

  /** Call after each change of `settings`. */
  followSettings(): void {
    const { feed, store, registry } = this.parts;
    const configs = this.settings.inForce;
    registry.reload({ zoneSensors: configs.flatMap(probesOf).map(({ sensor }) => sensor) });
    const ids = configs.map(({ id }) => id);
    const everUsed = store.documents.named<string[]>('zones');
    const gone = (everUsed.read() ?? []).filter((id) => !ids.includes(id));
    if (ids.some((id) => !everUsed.read()?.includes(id))) everUsed.write([...gone, ...ids]);
    // A broker may have been out of reach when a zone went, so each start says it again.
    for (const id of gone.filter((each) => this.#zones.has(each) || !feed.ids.zones.has(each)))
      this.#remove(id);
    for (const config of configs) {
      const zone = this.#zones.get(config.id) ?? this.#add(config);
      zone.config = config;
      zone.warnings = this.settings.warningsAbout(config.id);
    }
    this.#update();
  }

  /** Stopping leaves every zone unknown, so that a retained "dry" cannot linger. */
  run(readings$: Observable<Reading>): Cancel {
    const { feed, clock } = this.parts;
    const subscription = readings$.subscribe((reading) => {
      const { place = '', intervalMs = 0 } = feed.current('info', reading.sensor) ?? {};
      this.#latest.set(place, { reading, intervalMs, monotonicMs: clock.monotonicMs() });
      for (const zone of this.#zones.values())
        if (zone.probes.some(({ sensor }) => sensor === reading.sensor)) this.#changed.add(zone);
    });
    subscription.add(
      feed.publications$.subscribe(({ kind, payload }) => {
        if (kind === 'event' && payload?.type === 'clock-stepped') this.#clockSteps++;
      }),
    );
    const stopLooking = every(clock, LOOK_MS, () => this.#update());
    return () => {
      stopLooking();
      subscription.unsubscribe();
      for (const { stop } of this.#recollections.values()) stop.abort();
      for (const [id, zone] of this.#zones)
        feed.publish('zoneState', id, zone.unknown(['The gateway is stopped.']));
    };
  }

  #add(config: ZoneConfig): Zone {
    const { feed, clock, store } = this.parts;
    const zone = new Zone(config, {
      gateway: feed.gatewayId,
      clock,
      currentId: (id) => this.settings.currentId(config.id, id),
      factsOf: (sensor) => this.#factsOf(sensor),
      dryAt: store.documents.named(`zone/${config.id}/dry`),
    });
    this.#zones.set(config.id, zone);
    return zone;
  }

  #remove(id: string): void {
    const zone = this.#zones.get(id);
    if (zone) this.#recollections.get(zone)?.stop.abort();
    if (zone) this.#recollections.delete(zone);
    this.#zones.delete(id);
    this.parts.store.documents.named(`zone/${id}/dry`).remove();
    this.parts.feed.clearAll('zones', id);
  }

  #factsOf(sensor: string): SensorFacts | undefined {
    const { feed } = this.parts;
    const info = feed.current('info', sensor);
    return (
      info && {
        place: info.place,
        depthCm: info.depthCm,
        // A reading does not go stale because the interval was shortened after it.
        intervalMs: Math.max(info.intervalMs, this.#latest.get(info.place)?.intervalMs ?? 0),
        isOffline: feed.current('sensorStatus', sensor) === 'offline',
        failedSelfCheck: feed.current('diagnostics', sensor)?.ok === false,
        latest: this.#latest.get(info.place),
      }
    );
  }

  #update(): void {
    const { feed } = this.parts;
    for (const [id, zone] of this.#zones) {
      const info = zone.info();
      if (!isDeepStrictEqual(info, feed.current('zoneInfo', id))) {
        feed.publish('zoneInfo', id, info);
        this.#changed.add(zone);
      }
      const recollection = this.#recollectionOf(zone);
      const before = feed.current('zoneState', id);
      if (!this.#changed.delete(zone) && isDeepStrictEqual(zone.doubts(), before?.reasons)) continue;
      const state = zone.evaluate(recollection.isDone);
      feed.publish('zoneState', id, state);
      if (before && before.status !== state.status) reportStatus(feed, state);
      if (!recollection.isDone || !state.lastWetting || state.lastWetting.time === recollection.toldWetting)
        continue;
      recollection.toldWetting = state.lastWetting.time;
      const message = `Water is arriving in zone ${id}: ${state.lastWetting.mm} mm so far.`;
      feed.report({ type: 'zone-wetting', level: 'info', message, zone: id });
    }
  }

  #recollectionOf(zone: Zone): Recollection {
    const { clock, store, registry, onBug } = this.parts;
    const { rootDepth, trendWindow } = zone.config;
    const probes = zone.probes.map(({ facts, field, depthCm }) => [facts?.place, field, depthCm]);
    const basis = JSON.stringify([probes, rootDepth, trendWindow, this.#clockSteps]);
    const known = this.#recollections.get(zone);
    if (known?.basis === basis && zone.season.lastMs < clock.wallMs() + HOUR_MS) return known;
    known?.stop.abort();
    zone.forgetPast();
    const recollection: Recollection = { basis, stop: new AbortController(), isDone: false };
    const { signal } = recollection.stop;
    this.#recollections.set(zone, recollection);
    const work = async (): Promise<void> => {
      await sleep(clock, 0, signal);
      await recall(zone, clock.wallMs(), {
        reader: store.reader,
        placesOf: (sensor) => historyKeys(registry.site, store.reader.series(), sensor),
        pause: () => sleep(clock, 0, signal),
      });
    };
    this.#recalling = this.#recalling
      .then(work)
      .catch((error: unknown) => void (signal.aborted || onBug(error)))
      .then(() => {
        Object.assign(recollection, { isDone: true, toldWetting: zone.season.wettings.at(-1)?.time });
        if (!signal.aborted) this.#changed.add(zone);
      });
    return recollection;
  }
}

function reportStatus(feed: Feed, { zone, status, depletionMm, reasons }: ZoneState): void {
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
