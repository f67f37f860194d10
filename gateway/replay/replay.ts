import type { Reading } from '../../schemas/payloads.js';
import type { ZoneConfig, ZoneState } from '../../schemas/zones.js';
import { type Ground, type Judgement, Quality } from '../pipeline/quality.js';
import { columnOf } from '../profiles/layout.js';
import { percent } from '../support/quantity.js';
import { type SensorFacts, Zone } from '../zones/zone.js';
import type { LoggerFile, Series } from './logger-file.js';

const FIRST_INTERVAL_MS = 3_600_000;
const GAPS_FOR_INTERVAL = 9;

export interface ReplaySettings extends Pick<ZoneConfig, 'fieldCapacity' | 'refillPoint' | 'rootDepth'> {
  /** Those of the zone; all, if unset. */
  depths?: number[];
  wettest?: number;
}

export interface ReplayedRow {
  time: string;
  /** By the index of the series. A missed poll has none. */
  readings: ((Pick<Reading, 'values' | 'raw'> & Judgement) | undefined)[];
  zone: ZoneState;
}

/** Finds an interval from the last few times, since a logger's may change. */
class Pace {
  readonly #gaps: number[] = [];
  #lastMs = Infinity;
  #intervalMs = FIRST_INTERVAL_MS;

  intervalAt(atMs: number): number {
    const [gaps, gapMs] = [this.#gaps, atMs - this.#lastMs];
    this.#lastMs = atMs;
    if (gapMs > 0 && gaps.push(gapMs) > GAPS_FOR_INTERVAL) gaps.shift();
    if (gapMs !== this.#intervalMs)
      this.#intervalMs = gaps.toSorted((a, b) => a - b)[gaps.length >> 1] ?? FIRST_INTERVAL_MS;
    return this.#intervalMs;
  }
}

/** Runs a logger's rows through the flags and the zone code of a live gateway. */
export class Replay {
  readonly zone: Zone;
  /** The id of each series as a sensor. */
  readonly ids: string[];
  intervalMs = FIRST_INTERVAL_MS;
  readonly #facts = new Map<string, SensorFacts>();
  readonly #quality: Quality;
  #nowMs = 0;

  constructor(
    readonly file: LoggerFile,
    { depths, wettest, ...levels }: ReplaySettings,
  ) {
    const { series } = file;
    this.ids = series.map(({ depthCm }, index) => {
      const copy = series.slice(0, index).filter((other) => other.depthCm === depthCm).length;
      return `at-${String(depthCm).replace('.', '_')}cm${copy > 0 ? `-${copy + 1}` : ''}`;
    });
    const grounds = new Map<string, Ground>();
    for (const [index, place] of this.ids.entries()) {
      const { depthCm } = series[index] as Series;
      this.#facts.set(place, {
        place,
        depthCm,
        intervalMs: this.intervalMs,
        isOffline: false,
        failedSelfCheck: false,
      });
      const neighbours = this.ids.flatMap((other, at) =>
        at === index ? [] : { place: other, field: 'vwc', isAbove: (series[at]?.depthCm ?? 0) < depthCm },
      );
      grounds.set(place, {
        fieldCapacity: percent(levels.fieldCapacity),
        refillPoint: percent(levels.refillPoint),
        wettest,
        neighbours,
      });
    }
    this.#quality = new Quality((place) => grounds.get(place) as Ground);
    const probes = this.ids
      .filter((_, index) => depths?.includes(series[index]?.depthCm ?? 0) ?? true)
      .map((sensor) => ({ sensor }));
    let dryAt: number | boolean = false;
    const now = (): number => this.#nowMs;
    this.zone = new Zone(
      { id: 'zone', ...levels, probes },
      {
        gateway: 'replay',
        clock: { wallMs: now, monotonicMs: now },
        currentId: (id) => id,
        factsOf: (id) => this.#facts.get(id),
        dryAt: {
          read: () => dryAt,
          write(refillPoint) {
            dryAt = refillPoint;
          },
        },
      },
    );
  }

  /** Whether a series has missed a poll that was due by the last row. */
  isSilent(index: number): boolean {
    const { latest, intervalMs = 0 } = this.#facts.get(this.ids[index] ?? '') ?? {};
    return !latest || this.#nowMs - latest.monotonicMs >= intervalMs;
  }

  /** Each is made from its own row and earlier ones only. */
  *rows(): Generator<ReplayedRow> {
    const { times, series } = this.file;
    const columns = series.map(({ values }) => Object.keys(values).map((key) => columnOf({ key })));
    const [ofRows, paces] = [new Pace(), series.map(() => new Pace())];
    for (const [row, atMs] of times.entries()) {
      this.intervalMs = ofRows.intervalAt(atMs);
      this.#nowMs = atMs;
      const time = new Date(atMs).toISOString();
      const readings = series.map((each, index) => {
        const facts = this.#facts.get(this.ids[index] ?? '') as SensorFacts;
        if (Number.isNaN(each.values.vwc?.[row])) return undefined;
        facts.intervalMs = (paces[index] as Pace).intervalAt(atMs);
        const values: Reading['values'] = {};
        for (const [key, column] of Object.entries(each.values))
          values[key] = Number.isNaN(column[row]) ? null : (column[row] ?? null);
        const raw = Object.values(values).join();
        const judgement = this.#quality.judge({
          place: facts.place,
          source: '',
          atMs,
          raw,
          values,
          columns: columns[index] ?? [],
        });
        facts.latest = { reading: { values, flags: judgement.flags, time }, monotonicMs: atMs };
        return { values, raw, ...judgement };
      });
      yield { time, readings, zone: this.zone.evaluate() };
    }
  }
}
