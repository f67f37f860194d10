import type { Diagnostics } from '../../../schemas/acclima.js';
import { staleAfterMs } from '../../../schemas/freshness.js';
import type { Health, Reading, SensorInfo, Status } from '../../../schemas/payloads.js';
import type { ZoneInfo, ZoneState } from '../../../schemas/zones.js';

export interface SensorTopics {
  info?: SensorInfo;
  status?: Status;
  state?: Reading;
  diagnostics?: Diagnostics;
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
    return Date.now() + this.clockOffsetMs;
  }

  get sensors(): Sensor[] {
    const known = [...this.sensorTopics.values()].filter((sensor): sensor is Sensor => !!sensor.info);
    return known.sort((a, b) => a.info.sensor.localeCompare(b.info.sensor, 'en', { numeric: true }));
  }

  isStale({ info, status, state }: Sensor): boolean {
    return (
      !this.online ||
      status === 'offline' ||
      !state ||
      this.nowMs - Date.parse(state.time) > staleAfterMs(info.intervalMs) + (this.health?.quietMs ?? 0)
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
    else if (first === 'sensors')
      this.sensorTopics.set(id, { ...this.sensorTopics.get(id), [leaf]: payload });
    if (first === 'zones') this.zones.set(id, { ...this.zones.get(id), [leaf]: payload });
  }

  /** On a metered uplink `state` lags behind the readings. */
  #takeReading(id: string, reading: Reading): void {
    const topics = this.sensorTopics.get(id);
    if (topics?.state && reading.seq > topics.state.seq) topics.state = reading;
  }
}

export const nameOf = ({ label, sensor }: SensorInfo): string => label || sensor;
export const linkTo = (gateway: Gateway, ...path: string[]): string =>
  `#/${[gateway.id, ...path].map(encodeURIComponent).join('/')}`;
