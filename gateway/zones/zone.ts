import { staleAfterMs } from '../../schemas/freshness.js';
import type { Flag, Reading } from '../../schemas/payloads.js';
import type { ZoneConfig, ZoneInfo, ZoneState } from '../../schemas/zones.js';
import { probesOf } from '../../schemas/zones.js';
import { DEEPEST_ROOTS_CM } from '../config/warnings.js';
import type { Ground } from '../pipeline/quality.js';
import type { StoredDocument } from '../store/documents.js';
import type { Clock } from '../support/clock.js';
import { durationMs, lengthCm, percent, round } from '../support/quantity.js';
import { Season } from './season.js';
import { Trend } from './trend.js';
import { type Balance, type Level, waterBalance } from './water-balance.js';
import { withPresentIds } from './zone-settings.js';

/** What a zone needs to know of a sensor, apart from its readings. */
export interface SensorFacts {
  place: string;
  depthCm: number | null;
  intervalMs: number;
  isOffline: boolean;
  failedSelfCheck: boolean;
  /** Of this run only, aged on the monotonic clock, so that a wrong wall clock cannot freshen it. */
  latest?: { reading: Pick<Reading, 'values' | 'flags' | 'time'> & Instrument; monotonicMs: number };
}

type Instrument = Partial<Pick<Reading, 'serial' | 'calibration'>>;

/** Values that differ in this cannot be compared. */
export const instrumentOf = ({ serial, calibration }: Instrument): string => `${serial} ${calibration}`;

export interface ZoneParts {
  gateway: string;
  clock: Pick<Clock, 'wallMs' | 'monotonicMs'>;
  /** A zone follows a sensor that is renamed. */
  currentId(id: string): string;
  factsOf(sensor: string): SensorFacts | undefined;
  /** While it needs water, the refill point that it had then, in %. Store format 1 has `true`. */
  dryAt: Pick<StoredDocument<number | boolean>, 'read' | 'write'>;
}

/** A probe with its settings as numbers. `depthCm` is unset where it is the sensor's. */
type Probe = Omit<Level, 'vwc' | 'depthCm'> & { sensor: string; field: string; depthCm?: number };
type Measured = Level & { instrument: string };
type Finding = (Measured & { freshForMs: number; atMs: number }) | string;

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
  forecast: null,
} as const;

/** A flag with no field is about the whole reading. A wrong clock does not change what the soil holds. */
export function flagAgainst(flags: Flag[], field: string): Flag | undefined {
  return flags.find((each) => (each.field ?? field) === field && !each.code.startsWith('clock-'));
}

/** Whether one patch of ground needs water. Any doubt about a probe makes the answer unknown. */
export class Zone {
  season = new Season();
  warnings: string[] = [];
  #trend = new Trend(0);
  #probes: Probe[] = [];
  #rememberedUntilMs = -Infinity;
  #instruments = '';
  #config: ZoneConfig;

  constructor(
    config: ZoneConfig,
    private readonly parts: ZoneParts,
  ) {
    this.#config = config;
    this.config = config;
    this.forgetPast();
  }

  get config(): ZoneConfig {
    return this.#config;
  }

  set config(config: ZoneConfig) {
    this.#config = config;
    this.#probes = probesOf(config).map(({ sensor, field = 'vwc', depth, fieldCapacity, refillPoint }) => ({
      sensor,
      field,
      depthCm: depth === undefined ? undefined : lengthCm(depth),
      fieldCapacity: percent(fieldCapacity ?? config.fieldCapacity),
      refillPoint: percent(refillPoint ?? config.refillPoint),
    }));
  }

  /** Its probes as they are now. */
  get probes(): (ZoneInfo['probes'][number] & { facts: SensorFacts | undefined })[] {
    return this.#probes.map(({ field, fieldCapacity, refillPoint, ...probe }) => {
      const sensor = this.parts.currentId(probe.sensor);
      const facts = this.parts.factsOf(sensor);
      return {
        sensor,
        field,
        depthCm: probe.depthCm ?? facts?.depthCm ?? null,
        fieldCapacity,
        refillPoint,
        facts,
      };
    });
  }

  forgetPast(): void {
    this.season = new Season();
    this.#rememberedUntilMs = -Infinity;
    this.#trend = new Trend(durationMs(this.config.trendWindow ?? '6h'));
  }

  /** Adds a moment to its past. */
  remember(atMs: number, levels: Measured[]): void {
    const { waterMm, rootDepthCm } = waterBalance(levels, this.#rootDepthCm);
    if (atMs <= this.season.lastMs || !(rootDepthCm > 0)) return;
    const [now, instruments] = [{ atMs, waterMm, levels }, levels.map(({ instrument }) => instrument).join()];
    if (instruments !== this.#instruments) {
      this.season.stepTo(now);
      this.#trend.clear();
    }
    this.#instruments = instruments;
    this.season.take(now, rootDepthCm);
    this.#trend.add(atMs, waterMm);
  }

  /** The soil and the neighbours of one of its probes. */
  groundOf(place: string, field: string): Ground | undefined {
    const { probes } = this;
    const own = probes.find((probe) => probe.facts?.place === place && probe.field === field);
    if (!own) return undefined;
    const neighbours = probes.flatMap((other) =>
      other !== own && other.facts
        ? {
            place: other.facts.place,
            field: other.field,
            isAbove: (other.depthCm ?? Infinity) < (own.depthCm ?? 0),
          }
        : [],
    );
    return { fieldCapacity: own.fieldCapacity, refillPoint: own.refillPoint, neighbours };
  }

  info(): ZoneInfo {
    const { id, label = null, fieldCapacity, refillPoint } = this.config;
    const warnings = [
      ...this.warnings,
      ...this.probes
        .filter(({ depthCm }) => Number(depthCm) > DEEPEST_ROOTS_CM)
        .map(({ sensor, depthCm }) => `${sensor} is ${depthCm} cm deep. Check the unit of its depth.`),
    ];
    return {
      gateway: this.parts.gateway,
      zone: id,
      label,
      fieldCapacity: percent(fieldCapacity),
      refillPoint: percent(refillPoint),
      hysteresisPercent: this.#hysteresisPercent,
      rootDepthCm: this.#rootDepthCm ?? null,
      settings: withPresentIds(this.config, this.parts.currentId),
      ...(warnings.length > 0 && { warnings }),
      probes: this.probes.map(({ facts: _facts, ...probe }) => probe),
    };
  }

  unknown(reasons: string[]): ZoneState {
    const time = new Date(this.parts.clock.wallMs()).toISOString();
    return {
      gateway: this.parts.gateway,
      zone: this.config.id,
      time,
      ...UNKNOWN,
      ...this.season.past,
      reasons,
    };
  }

  /** With `remembers`, the present becomes part of its past. */
  evaluate(remembers = true): ZoneState {
    const findings = this.#findings();
    const levels = findings.filter((finding) => typeof finding !== 'string');
    if (levels.length < findings.length) return this.unknown(reasonsIn(findings));
    const balance = waterBalance(levels, this.#rootDepthCm);
    if (!(balance.fieldCapacityMm > 0))
      return this.unknown(["The root zone has no depth. Set the zone's rootDepth."]);
    // Only when every probe has been read again, so that a round which is half read does not count twice.
    const times = levels.map(({ atMs }) => atMs);
    if (remembers && Math.min(...times) > this.#rememberedUntilMs) {
      this.#rememberedUntilMs = Math.max(...times);
      this.remember(Math.min(...times), levels);
    }

    const nowMs = this.parts.clock.wallMs();
    const depletionPercent = round(balance.depletionPercent, 1);
    const needsWater = this.#needsWater(depletionPercent, balance);
    const perDay = this.#trend.perDay();
    const drift = perDay === undefined ? null : perDay <= -STEADY_MM_PER_DAY ? 'drying' : 'steady';
    return {
      ...this.unknown([]),
      validUntil: new Date(nowMs + Math.min(...levels.map(({ freshForMs }) => freshForMs))).toISOString(),
      status: needsWater ? 'dry' : 'ok',
      needsWater,
      waterMm: round(balance.waterMm, 1),
      fieldCapacityMm: round(balance.fieldCapacityMm, 1),
      refillPointMm: round(balance.refillPointMm, 1),
      depletionMm: round(balance.depletionMm, 1),
      depletionPercent,
      trend: this.season.isWetting ? 'wetting' : drift,
      trendMmPerDay: perDay === undefined ? null : round(perDay, 1),
      forecast: remembers ? this.season.forecast(balance, nowMs) : null,
    };
  }

  /** Why the answer would be unknown now. It changes nothing. */
  doubts(): string[] {
    return reasonsIn(this.#findings());
  }

  #needsWater(depletionPercent: number, { refillPointMm, rootDepthCm }: Balance): boolean {
    const refillPoint = round((10 * refillPointMm) / rootDepthCm, 2);
    const dryAt = this.parts.dryAt.read() ?? false;
    // The soil may never have reached a refill point that has been lowered since.
    const wasDry = typeof dryAt === 'number' ? refillPoint >= dryAt : dryAt;
    const needsWater =
      depletionPercent >= 100 || (wasDry && depletionPercent > 100 - this.#hysteresisPercent);
    if (dryAt !== (needsWater && refillPoint)) this.parts.dryAt.write(needsWater && refillPoint);
    return needsWater;
  }

  get #hysteresisPercent(): number {
    return percent(this.config.hysteresis ?? '25%');
  }

  get #rootDepthCm(): number | undefined {
    return this.config.rootDepth === undefined ? undefined : lengthCm(this.config.rootDepth);
  }

  /** Each probe's part in the sum, or why it cannot be trusted. */
  #findings(): Finding[] {
    return this.probes.map(({ sensor, field, depthCm, fieldCapacity, refillPoint, facts }): Finding => {
      const latest = facts?.latest;
      if (!facts) return `No sensor "${sensor}" has been found.`;
      if (facts.isOffline) return `${sensor} is offline.`;
      if (depthCm === null) return `${sensor} has no depth. Set it on the sensor or on the probe.`;
      if (!latest) return `${sensor} has not been read since the gateway started.`;
      const freshForMs = latest.monotonicMs + staleAfterMs(facts.intervalMs) - this.parts.clock.monotonicMs();
      if (freshForMs <= 0) return `The last reading of ${sensor} is stale.`;
      const flag = flagAgainst(latest.reading.flags, field);
      if (flag) return `The reading of ${sensor} is flagged ${flag.code}.`;
      const vwc = latest.reading.values[field];
      if (typeof vwc !== 'number') return `${sensor} gives no ${field}. Set the probe's field.`;
      if (facts.failedSelfCheck) return `${sensor} failed its self-check. Mend it and run verify.`;
      const [atMs, instrument] = [Date.parse(latest.reading.time), instrumentOf(latest.reading)];
      return { depthCm, vwc, fieldCapacity, refillPoint, freshForMs, atMs, instrument };
    });
  }
}

function reasonsIn(findings: Finding[]): string[] {
  return [...new Set(findings.filter((finding) => typeof finding === 'string'))];
}
