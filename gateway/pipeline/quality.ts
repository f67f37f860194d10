import { type MonoTypeOperatorFunction, map } from 'rxjs';
import type { Flag } from '../../schemas/payloads.js';
import { splitKey } from '../profiles/quantities.js';
import type { Sensor } from '../sensors/sensor.js';
import type { Clock } from '../support/clock.js';
import type { Draft } from './draft.js';

// The reasons for these limits are in docs/quality.md.
const HOUR_MS = 3_600_000;
const AIR_PERMITTIVITY = 1.8;
const STUCK = { afterMs: 48 * HOUR_MS, readings: 24 };
/** The largest believable change is `step` plus `perHour` for the time between two readings. */
const JUMPS: Record<string, { step: number; perHour: number; fallsOnly: boolean } | undefined> = {
  vwc: { step: 8, perHour: 40, fallsOnly: true },
  temperature: { step: 12, perHour: 20, fallsOnly: false },
};
/** Few soils lose half their water faster. */
const HALVING_HOURS = 6;

interface Sample {
  value: number;
  atMs: number;
}

interface Past {
  /** By key: the last value, and the last one that was not a spike. */
  samples: Map<string, { last: Sample; sound: Sample }>;
  same: { raw: string; sinceMs: number; readings: number };
}

/** Adds flags, and never drops or changes a value. */
export function flagImplausible(clock: Clock): MonoTypeOperatorFunction<Draft> {
  const pasts = new WeakMap<Sensor, Past>();
  return map((draft) => {
    const nowMs = clock.monotonicMs();
    const past = pasts.get(draft.sensor) ?? {
      samples: new Map(),
      same: { raw: '', sinceMs: nowMs, readings: 0 },
    };
    pasts.set(draft.sensor, past);
    const flags = [
      ...outOfRange(draft),
      ...soilFlags(draft),
      ...spikes(draft, past, nowMs),
      ...stuck(draft, past, nowMs),
    ];
    return { ...draft, flags: [...draft.flags, ...flags] };
  });
}

function outOfRange({ columns, values }: Draft): Flag[] {
  return columns.flatMap(({ key, min = -Infinity, max = Infinity }) => {
    const value = values[key] ?? Number.NaN;
    return value < min || value > max ? { field: key, code: 'out-of-range' as const } : [];
  });
}

function soilFlags({ values }: Draft): Flag[] {
  return Object.keys(values).flatMap((field): Flag[] => {
    const [base, suffix] = splitKey(field);
    if (base !== 'vwc' && base !== 'matric_potential') return [];
    if ((values[`permittivity${suffix}`] ?? Infinity) < AIR_PERMITTIVITY) return [{ field, code: 'in-air' }];
    return (values[`temperature${suffix}`] ?? Infinity) <= 0 ? [{ field, code: 'frozen' }] : [];
  });
}

function spikes({ values }: Draft, { samples }: Past, atMs: number): Flag[] {
  return Object.entries(values).flatMap(([field, value]): Flag[] => {
    const [base] = splitKey(field);
    const limit = Object.hasOwn(JUMPS, base) ? JUMPS[base] : undefined;
    if (!limit || value === null) return [];
    const now = { value, atMs };
    const jumpsFrom = (before: Sample): boolean => {
      const hours = (atMs - before.atMs) / HOUR_MS;
      if (!limit.fallsOnly) return Math.abs(before.value - value) > limit.step + limit.perHour * hours;
      const drains = hours > HALVING_HOURS ? Infinity : Math.max(limit.step, before.value / 2);
      return before.value - value > Math.min(limit.step + limit.perHour * hours, drains);
    };
    const { last = now, sound = now } = samples.get(field) ?? {};
    // The way back from a spike is no spike, and nor is a new level once it repeats.
    const isSpike = jumpsFrom(last) && jumpsFrom(sound);
    samples.set(field, { last: now, sound: isSpike ? sound : now });
    return isSpike ? [{ field, code: 'spike', message: `the reading before was ${last.value}` }] : [];
  });
}

function stuck({ raw, columns }: Draft, past: Past, nowMs: number): Flag[] {
  if (past.same.raw !== raw) past.same = { raw, sinceMs: nowMs, readings: 0 };
  past.same.readings++;
  // A rain gauge may rightly repeat itself for weeks; a thermometer does not.
  const hasThermometer = columns.some(({ unit }) => unit === '°C');
  return hasThermometer && past.same.readings >= STUCK.readings && nowMs - past.same.sinceMs >= STUCK.afterMs
    ? [{ code: 'stuck' }]
    : [];
}
