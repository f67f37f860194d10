import type { Flag, Reading } from '../../schemas/payloads.js';
import type { Column } from '../profiles/layout.js';
import { splitKey } from '../profiles/quantities.js';
import { judgeWater, type Neighbour, type Soil, type WaterMemory } from './water-doubts.js';

// The reasons for these limits are in docs/quality.md.
const HOUR_MS = 3_600_000;
const STUCK = { afterMs: 48 * HOUR_MS, readings: 24 };
/** The largest believable change is `step` plus `perHour` for the time between two readings. */
const TEMPERATURE_JUMP = { step: 12, perHour: 20 };

interface Sample {
  value: number;
  atMs: number;
}

/** What is remembered of one sensor. It is stored as it is. */
export interface Memory {
  /** The probe and its calibration. Values of another are not comparable. */
  source: string;
  waters: Record<string, WaterMemory>;
  /** By key: the last value, and the last one that was not a spike. */
  temperatures: Record<string, { last: Sample; sound: Sample }>;
  same: { raw: string; sinceMs: number; readings: number };
}

export interface Observation {
  place: string;
  source: string;
  atMs: number;
  raw: string;
  values: Reading['values'];
  columns: Pick<Column, 'key' | 'unit' | 'min' | 'max'>[];
}

/** The ground that one water content is measured in. */
export interface Ground extends Soil {
  neighbours: { place: string; field: string; isAbove: boolean }[];
}

export interface Judgement {
  flags: Flag[];
  /** Values of the reading before, which this one has shown to be false. */
  falseRises: { field: string; value: number }[];
}

/** Finds the flags of readings, from those that came before. It takes its time from them, and changes no value. */
export class Quality {
  readonly #memories = new Map<string, Memory | undefined>();

  constructor(
    private readonly groundOf: (place: string, field: string) => Ground,
    private readonly recall: (place: string) => Memory | undefined = () => undefined,
  ) {}

  memoryOf(place: string): Memory | undefined {
    if (!this.#memories.has(place)) this.#memories.set(place, this.recall(place));
    return this.#memories.get(place);
  }

  judge(observation: Observation): Judgement {
    const { place, source, atMs, values } = observation;
    const kept = this.memoryOf(place);
    const memory =
      kept?.source === source
        ? kept
        : { source, waters: {}, temperatures: {}, same: { raw: '', sinceMs: atMs, readings: 0 } };
    this.#memories.set(place, memory);
    const judgement: Judgement = { flags: outOfRange(observation), falseRises: [] };
    for (const [field, value] of Object.entries(values)) {
      if (value === null) continue;
      const [base, suffix] = splitKey(field);
      const [temperature, permittivity] = [values[`temperature${suffix}`], values[`permittivity${suffix}`]];
      if (base === 'temperature') judgement.flags.push(...temperatureSpike(field, { value, atMs }, memory));
      if (base === 'matric_potential' && (temperature ?? Infinity) <= 0)
        judgement.flags.push({ field, code: 'frozen', message: 'Ice reads as dry soil. Wait for the thaw.' });
      if (base !== 'vwc') continue;
      const ground = this.groundOf(place, field);
      const water = { value, atMs, temperature, permittivity };
      const verdict = judgeWater(water, ground, memory.waters[field], this.#neighbours(ground));
      memory.waters[field] = verdict.memory;
      if (verdict.flag) judgement.flags.push({ field, ...verdict.flag });
      if (verdict.falseRise !== undefined) judgement.falseRises.push({ field, value: verdict.falseRise });
    }
    judgement.flags.push(...stuck(observation, memory));
    return judgement;
  }

  #neighbours({ neighbours }: Ground): Neighbour[] {
    return neighbours.flatMap(({ place, field, isAbove }) => {
      const memory = this.memoryOf(place)?.waters[field];
      return memory ? { memory, isAbove } : [];
    });
  }
}

function outOfRange({ columns, values }: Observation): Flag[] {
  const message = 'The sensor cannot measure such a value. Check its profile and its calibration.';
  return columns.flatMap(({ key, min = -Infinity, max = Infinity }) => {
    const value = values[key] ?? Number.NaN;
    return value < min || value > max ? { field: key, code: 'out-of-range' as const, message } : [];
  });
}

function temperatureSpike(field: string, now: Sample, { temperatures }: Memory): Flag[] {
  const jumpsFrom = ({ value, atMs }: Sample): boolean =>
    Math.abs(value - now.value) >
    TEMPERATURE_JUMP.step + (TEMPERATURE_JUMP.perHour * Math.abs(now.atMs - atMs)) / HOUR_MS;
  const { last = now, sound = now } = temperatures[field] ?? {};
  // The way back from a spike is no spike, and nor is a new level once it repeats.
  const isSpike = jumpsFrom(last) && jumpsFrom(sound);
  temperatures[field] = { last: now, sound: isSpike ? sound : now };
  const message = `The reading before was ${last.value}. If this recurs, check the cable and its splices.`;
  return isSpike ? [{ field, code: 'spike', message }] : [];
}

function stuck({ raw, columns, atMs }: Observation, memory: Memory): Flag[] {
  if (memory.same.raw !== raw || atMs < memory.same.sinceMs)
    memory.same = { raw, sinceMs: atMs, readings: 0 };
  memory.same.readings++;
  // A rain gauge may rightly repeat itself for weeks; a thermometer does not.
  const hasThermometer = columns.some(({ unit }) => unit === '°C');
  return hasThermometer &&
    memory.same.readings >= STUCK.readings &&
    atMs - memory.same.sinceMs >= STUCK.afterMs
    ? [
        {
          code: 'stuck',
          message: 'It has sent the very same reply for two days. Switch its supply off and on.',
        },
      ]
    : [];
}
