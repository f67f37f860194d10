import { staleAfterMs } from '../../schemas/freshness.js';
import type { Reading } from '../../schemas/payloads.js';
import type { ZoneConfig, ZoneInfo, ZoneState } from '../../schemas/zones.js';
import type { Feed } from '../pipeline/feed.js';
import type { StoredDocument } from '../store/documents.js';
import { type Clock, isoNow } from '../support/clock.js';
import { durationMs, lengthCm, percent, round } from '../support/quantity.js';
import { Trend } from './trend.js';
import { type Level, waterBalance } from './water-balance.js';

type Probe = ZoneConfig['probes'][number];

const STEADY_MM_PER_DAY = 0.5;
const UNKNOWN = {
  validUntil: null,
  status: 'unknown',
  needsWater: null,
  waterMm: null,
  fieldCapacityMm: null,
  refillPointMm: null,
  depletionMm: null,
  depletionPercent: null,
  trend: null,
  trendMmPerDay: null,
} as const;

/** Whether one patch of ground needs water. Any doubt about a probe makes the answer unknown. */
export class Zone {
  /** By place. Readings of this run only, aged on the monotonic clock, so that a wrong wall clock cannot freshen one. */
  readonly #latest = new Map<string, { reading: Reading; atMs: number }>();
  readonly #trend: Trend;

  constructor(
    readonly config: ZoneConfig,
    private readonly feed: Feed,
    private readonly clock: Clock,
    /** A zone follows a sensor that is renamed. */
    private readonly currentId: (id: string) => string,
    /** The side of the hysteresis that the zone is on. */
    private readonly wasDry: StoredDocument<boolean>,
  ) {
    this.#trend = new Trend(durationMs(config.trendWindow ?? '6h'));
  }

  uses(sensor: string): boolean {
    return this.config.probes.some((probe) => this.currentId(probe.sensor) === sensor);
  }

  take(reading: Reading): void {
    this.#latest.set(this.feed.current('info', reading.sensor)?.place ?? '', {
      reading,
      atMs: this.clock.monotonicMs(),
    });
  }

  info(): ZoneInfo {
    const { id, label = null, fieldCapacity, refillPoint, probes } = this.config;
    return {
      gateway: this.feed.gatewayId,
      zone: id,
      label,
      fieldCapacity: percent(fieldCapacity),
      refillPoint: percent(refillPoint),
      hysteresisPercent: this.#hysteresisPercent,
      probes: probes.map((probe) => ({
        sensor: this.currentId(probe.sensor),
        field: probe.field ?? 'vwc',
        depthCm: this.#depthCm(probe),
        fieldCapacity: percent(probe.fieldCapacity ?? fieldCapacity),
        refillPoint: percent(probe.refillPoint ?? refillPoint),
      })),
    };
  }

  unknown(reasons: string[]): ZoneState {
    return {
      gateway: this.feed.gatewayId,
      zone: this.config.id,
      time: isoNow(this.clock),
      ...UNKNOWN,
      reasons,
    };
  }

  evaluate(): ZoneState {
    const { rootDepth, probes } = this.config;
    const findings = probes.map((probe) => this.#level(probe));
    const levels = findings.filter((finding) => typeof finding !== 'string');
    if (levels.length < probes.length)
      return this.unknown([...new Set(findings.filter((finding) => typeof finding === 'string'))]);
    const balance = waterBalance(levels, rootDepth === undefined ? undefined : lengthCm(rootDepth));
    if (!(balance.fieldCapacityMm > 0))
      return this.unknown(["The root zone has no depth. Set the zone's rootDepth."]);

    const depletionPercent = round(balance.depletionPercent, 1);
    const wasDry = this.wasDry.read() ?? false;
    const needsWater =
      depletionPercent >= 100 || (wasDry && depletionPercent > 100 - this.#hysteresisPercent);
    if (needsWater !== wasDry) this.wasDry.write(needsWater);
    this.#trend.add(this.clock.monotonicMs(), balance.waterMm);
    const perDay = this.#trend.perDay();
    return {
      ...this.unknown([]),
      validUntil: new Date(
        this.clock.wallMs() + Math.min(...levels.map(({ freshForMs }) => freshForMs)),
      ).toISOString(),
      status: needsWater ? 'dry' : 'ok',
      needsWater,
      waterMm: round(balance.waterMm, 1),
      fieldCapacityMm: round(balance.fieldCapacityMm, 1),
      refillPointMm: round(balance.refillPointMm, 1),
      depletionMm: round(balance.depletionMm, 1),
      depletionPercent,
      trend:
        perDay === undefined
          ? null
          : Math.abs(perDay) < STEADY_MM_PER_DAY
            ? 'steady'
            : perDay < 0
              ? 'drying'
              : 'wetting',
      trendMmPerDay: perDay === undefined ? null : round(perDay, 1),
    };
  }

  /** Why the answer would be unknown now. It changes nothing. */
  doubts(): string[] {
    return [
      ...new Set(
        this.config.probes
          .map((probe) => this.#level(probe))
          .filter((finding) => typeof finding === 'string'),
      ),
    ];
  }

  get #hysteresisPercent(): number {
    return percent(this.config.hysteresis ?? '25%');
  }

  #depthCm({ sensor, depth }: Probe): number | null {
    return depth === undefined
      ? (this.feed.current('info', this.currentId(sensor))?.depthCm ?? null)
      : lengthCm(depth);
  }

  /** A probe's part in the sum, or why it cannot be trusted. */
  #level(probe: Probe): (Level & { freshForMs: number }) | string {
    const {
      field = 'vwc',
      fieldCapacity = this.config.fieldCapacity,
      refillPoint = this.config.refillPoint,
    } = probe;
    const sensor = this.currentId(probe.sensor);
    const info = this.feed.current('info', sensor);
    const latest = info && this.#latest.get(info.place);
    const depthCm = this.#depthCm(probe);
    if (!info) return `No sensor "${sensor}" has been found.`;
    if (this.feed.current('sensorStatus', sensor) === 'offline') return `${sensor} is offline.`;
    if (depthCm === null) return `${sensor} has no depth. Set it on the sensor or on the probe.`;
    if (!latest) return `${sensor} has not been read since the gateway started.`;
    const freshForMs = latest.atMs + staleAfterMs(info.intervalMs) - this.clock.monotonicMs();
    if (freshForMs <= 0) return `The last reading of ${sensor} is stale.`;
    // A flag with no field is about the whole reading. A wrong clock does not change what the soil holds.
    const flag = latest.reading.flags.find(
      (each) => (each.field ?? field) === field && !each.code.startsWith('clock-'),
    );
    if (flag) return `The reading of ${sensor} is flagged ${flag.code}.`;
    const vwc = latest.reading.values[field];
    if (typeof vwc !== 'number') return `${sensor} gives no ${field}. Set the probe's field.`;
    const check = this.feed.current('diagnostics', sensor);
    if (check?.ok === false) return `${sensor} failed its self-check. Mend it and run verify.`;
    return {
      depthCm,
      vwc,
      fieldCapacity: percent(fieldCapacity),
      refillPoint: percent(refillPoint),
      freshForMs,
    };
  }
}
