import { HOUR_MS } from './hours.js';

const DAY_MS = 24 * HOUR_MS;
const SPACING_MS = 9 * 60_000;
const KEPT_MS = 25 * HOUR_MS;
/** A quick rise and a slow one. */
const RISES = [
  { hours: 2, leastMm: 1 },
  { hours: 6, leastMm: 2 },
];
/** No daily cycle is as large. */
const CERTAIN_MM = 6;
/** Nor is one as sudden: in two hours it makes a third of its way up and down at most, and a daily watering nearly half. */
const PULSE = { hours: 2, leastMm: 2, share: 0.4 };
const CYCLE = { days: 7, quantile: 0.3, margin: 2.5 };

/** The zone's water at one moment, with each probe's water content. */
export interface Moment {
  atMs: number;
  waterMm: number;
  levels: { depthCm: number; vwc: number }[];
}

/** All the ups and downs of the last day together, hour by hour. NaN without a whole day. */
function travelMm(now: Moment, ago: (ms: number) => Moment | undefined): number {
  let [sum, laterMm] = [0, now.waterMm];
  for (let hours = 1; hours <= 24; hours++) {
    const waterMm = ago(hours * HOUR_MS)?.waterMm ?? Number.NaN;
    sum += Math.abs(laterMm - waterMm);
    laterMm = waterMm;
  }
  return sum;
}

/** Tells water that arrives from the daily swing that warmth gives to most probes. */
export class ArrivalWatch {
  #moments: Moment[] = [];
  /** For each kind of rise, the largest of each day, newest first. */
  readonly #swings = RISES.map((): number[] => []);
  #day = Number.NaN;

  /** Where water is arriving now: the moment before it began. */
  take(now: Moment): Moment | undefined {
    const moments = this.#moments;
    while (now.atMs - (moments[0]?.atMs ?? Infinity) > KEPT_MS) moments.shift();
    const day = Math.floor(now.atMs / DAY_MS);
    if (day !== this.#day)
      for (const swings of this.#swings) swings.splice(0, Infinity, 0, ...swings.slice(0, CYCLE.days));
    this.#day = day;
    const ago = (ms: number): Moment | undefined =>
      moments.findLast(({ atMs }) => now.atMs - atMs >= ms - SPACING_MS);
    const isRising = now.waterMm > ((ago(HOUR_MS) ?? moments[0])?.waterMm ?? Infinity);
    const overYesterdayMm = now.waterMm - (ago(DAY_MS)?.waterMm ?? -Infinity);
    let base: Moment | undefined;
    for (const [index, { hours, leastMm }] of RISES.entries()) {
      const lowest = this.#lowestSince(now.atMs - hours * HOUR_MS - SPACING_MS) ?? now;
      const riseMm = now.waterMm - lowest.waterMm;
      const swings = this.#swings[index] ?? [];
      swings[0] = Math.max(swings[0] ?? 0, riseMm);
      if (!isRising || riseMm <= leastMm) continue;
      const earlier = swings.slice(1).sort((a, b) => a - b);
      const cycleMm =
        earlier.length < 2 ? leastMm : (earlier[Math.floor(CYCLE.quantile * (earlier.length - 1))] ?? 0);
      const neededMm = Math.max(leastMm, CYCLE.margin * cycleMm);
      // A cycle brings the water back to where it was a day ago, and no further.
      if (
        riseMm > CERTAIN_MM ||
        (hours === PULSE.hours && riseMm > PULSE.leastMm && riseMm > PULSE.share * travelMm(now, ago)) ||
        (riseMm > neededMm && (cycleMm < leastMm / 4 || overYesterdayMm >= neededMm))
      )
        base ??= lowest;
    }
    if (now.atMs - (moments.at(-1)?.atMs ?? -Infinity) >= SPACING_MS) moments.push(now);
    return base;
  }

  /** Takes back a rise that was no water. */
  forgetSince(atMs: number): void {
    this.#moments = this.#moments.filter((moment) => moment.atMs < atMs);
  }

  #lowestSince(fromMs: number): Moment | undefined {
    let lowest: Moment | undefined;
    for (const [index, moment] of this.#moments.entries()) {
      if (moment.atMs < fromMs) continue;
      // The way back from one low reading is no water.
      const before = this.#moments[index - 1];
      const level =
        before && before.waterMm > moment.waterMm + CERTAIN_MM && moment.atMs - before.atMs < 2 * HOUR_MS
          ? before
          : moment;
      if (level.waterMm <= (lowest?.waterMm ?? Infinity)) lowest = level;
    }
    return lowest;
  }
}
