export const HOUR_MS = 3_600_000;
/** Long enough for several irrigations, and short enough to stay within one season. */
export const KEPT_HOURS = 120 * 24;
/** By then drainage is long over, so older dry spells count as alike. */
export const OLDEST_AGE = 480;
/** From this age on, loss is taken over a whole day, in which the daily cycle cancels. */
export const WHOLE_DAY_AGE = 30;
const BRIDGED_HOURS = 3;

/** A zone's water, hour by hour. Hours are counted from 1970, and one that has no value gives NaN. */
export class Hours {
  first = Infinity;
  last = -Infinity;
  readonly #waterMm = new Float32Array(KEPT_HOURS);
  readonly #age = new Float32Array(KEPT_HOURS);
  readonly #lossPerDay = new Float32Array(KEPT_HOURS);

  waterMm(hour: number): number {
    return this.#at(this.#waterMm, hour);
  }

  /** Hours since water last arrived. */
  age(hour: number): number {
    return this.#at(this.#age, hour);
  }

  /** In mm a day, over the `spanOf` its age. */
  lossPerDay(hour: number): number {
    return this.#at(this.#lossPerDay, hour);
  }

  add(hour: number, waterMm: number, age: number): void {
    const isBridged = hour - this.last <= BRIDGED_HOURS + 1;
    const [from, fromMm, fromAge] = [this.last, this.waterMm(this.last), this.age(this.last)];
    this.first = Math.max(Math.min(this.first, hour), hour - KEPT_HOURS + 1);
    for (let missed = Math.max(from + 1, this.first); missed < hour; missed++) {
      const betweenMm = fromMm + ((waterMm - fromMm) * (missed - from)) / (hour - from);
      this.#put(missed, isBridged ? betweenMm : Number.NaN, Math.min(fromAge + missed - from, OLDEST_AGE));
    }
    this.#put(hour, waterMm, Math.min(age, OLDEST_AGE));
  }

  /** Removes the last hour if it holds this value, which was false. */
  takeBack(waterMm: number): void {
    if (this.waterMm(this.last) === Math.fround(waterMm) && this.last > this.first) this.last--;
  }

  #put(hour: number, waterMm: number, age: number): void {
    const at = slotOf(hour);
    this.last = hour;
    this.#waterMm[at] = waterMm;
    this.#age[at] = age;
    const span = spanOf(age);
    const lossAt = (back: number): number => this.waterMm(hour - back - span) - this.waterMm(hour - back);
    // Three hours together have less noise than one.
    const smoothed = span === 24 ? (lossAt(0) + lossAt(1) + lossAt(2)) / 3 : Number.NaN;
    this.#lossPerDay[at] = ((Number.isNaN(smoothed) ? lossAt(0) : smoothed) * 24) / span;
  }

  #at(values: Float32Array, hour: number): number {
    return hour < this.first || hour > this.last ? Number.NaN : (values[slotOf(hour)] ?? Number.NaN);
  }
}

const slotOf = (hour: number): number => ((hour % KEPT_HOURS) + KEPT_HOURS) % KEPT_HOURS;

/** The hours over which the present loss is taken: the later part of the time since water arrived. */
export function spanOf(age: number): number {
  return age >= WHOLE_DAY_AGE ? 24 : Math.max(1, Math.floor(0.6 * age));
}
