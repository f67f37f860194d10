import type { Diagnostics } from '../../../schemas/acclima.js';
import { staleAfterMs } from '../../../schemas/freshness.js';
import type { Health, Reading, SensorInfo, Status } from '../../../schemas/payloads.js';
import type { ZoneInfo, ZoneState } from '../../../schemas/zones.js';
import type { Units } from '../../profiles/display.js';

export interface SensorTopics {
  info?: SensorInfo;
  status?: Status;
  state?: Reading;
  diagnostics?: Diagnostics;
  /** The interval when `state` arrived. A reading does not go stale because it was shortened since. */
  polledEveryMs?: number;
}
export type Sensor = SensorTopics & { info: SensorInfo };

/** What the retained topics say about one gateway. */
export class Gateway {
  status?: Status;
  health?: Health;
  /** Whether this page is connected. While it is not, nothing shown is known to be current. */
  reachable = true;
  /** How far the gateway's clock is ahead of the browser's. */
  clockOffsetMs = 0;
  readonly sensorTopics = new Map<string, SensorTopics>();
  readonly zones = new Map<string, { info?: ZoneInfo; state?: ZoneState }>();

  constructor(readonly id: string) {}

  get online(): boolean {
    return this.reachable && this.status === 'online';
  }

  get nowMs(): number {
    return this.health?.replayOf ? Date.parse(this.health.time) : Date.now() + this.clockOffsetMs;
  }

  get units(): Units | undefined {
    return this.health?.units;
  }

  /** False for a replayed file. */
  get isLive(): boolean {
    return !this.health?.replayOf;
  }

  /** The most urgent first. */
  get zoneInfos(): ZoneInfo[] {
    const dueOf = ({ zone }: ZoneInfo): string => {
      const state = this.currentZone(zone);
      return state?.needsWater ? '' : (state?.forecast?.refillAt?.slice(0, 10) ?? 'later');
    };
    return [...this.zones.values()]
      .flatMap(({ info }) => info ?? [])
      .sort((a, b) => dueOf(a).localeCompare(dueOf(b)) || a.zone.localeCompare(b.zone));
  }

  sensor(id: string | undefined): Sensor | undefined {
    const topics = this.sensorTopics.get(id ?? '');
    return topics?.info && (topics as Sensor);
  }

  zonesOf(sensor: string): ZoneInfo[] {
    return [...this.zones.values()].flatMap(({ info }) =>
      info?.probes.some((probe) => probe.sensor === sensor) ? info : [],
    );
  }

  get sensors(): Sensor[] {
    const known = [...this.sensorTopics.values()].filter((sensor): sensor is Sensor => !!sensor.info);
    return known.sort((a, b) => a.info.sensor.localeCompare(b.info.sensor, 'en', { numeric: true }));
  }

  isStale({ info, status, state, polledEveryMs = 0 }: Sensor): boolean {
    return (
      !this.online ||
      status === 'offline' ||
      !state ||
      this.nowMs - Date.parse(state.time) >
        staleAfterMs(Math.max(info.intervalMs, polledEveryMs)) + (this.health?.quietMs ?? 0)
    );
  }

  /** A zone's state, if it still holds. */
  currentZone(id: string): ZoneState | undefined {
    const { state } = this.zones.get(id) ?? {};
    return this.online && state?.validUntil && Date.parse(state.validUntil) > this.nowMs ? state : undefined;
  }

  /** `path` is the topic below the gateway's root. An empty payload clears it. */
  take([first, id = '', leaf = '']: string[], text: string, retained: boolean): void {
    const payload: unknown = text.startsWith('{') ? JSON.parse(text) : text || undefined;
    if (first === 'status') this.status = payload as Status;
    if (first === 'health') this.health = payload as Health;
    if (first === 'health' && this.health && !retained)
      this.clockOffsetMs = Date.parse(this.health.time) - Date.now();
    if (first === 'sensors' && leaf === 'reading') this.#takeReading(id, payload as Reading);
    else if (first === 'sensors') {
      const topics: SensorTopics = { ...this.sensorTopics.get(id), [leaf]: payload };
      if (leaf === 'state' || !topics.polledEveryMs) topics.polledEveryMs = topics.info?.intervalMs;
      this.sensorTopics.set(id, topics);
    }
    if (first === 'zones') this.zones.set(id, { ...this.zones.get(id), [leaf]: payload });
  }

  /** On a metered uplink `state` lags behind the readings. */
  #takeReading(id: string, reading: Reading): void {
    const topics = this.sensorTopics.get(id);
    if (topics?.state && reading.seq > topics.state.seq) topics.state = reading;
  }
}

export const zoneName = ({ label, zone }: ZoneInfo): string => label || zone;
export const mainField = ({ fields }: SensorInfo): SensorInfo['fields'][number] | undefined =>
  fields.find(({ key }) => /^(vwc|matric_potential|air_temperature)/.test(key)) ?? fields[0];
export const nameOf = ({ label, sensor }: SensorInfo): string => label || sensor;
export const linkTo = (gateway: Gateway, ...path: string[]): string =>
  `#/${[gateway.id, ...path].map(encodeURIComponent).join('/')}`;
