export const HOUR_MS = 3_600_000;
/** Long enough for several irrigations, and short enough to stay within one season. */
export const KEPT_HOURS = 120 * 24;
/** By then drainage is long over, so older dry spells count as alike. */
export const OLDEST_AGE = 480;
/** From this age on, loss is taken over a whole day, in which the daily cycle cancels. */
export const WHOLE_DAY_AGE = 30;
/** The days for which earlier dry spells are followed. */
export const FOLLOWED_DAYS = 4;
const BRIDGED_HOURS = 3;
const RECENT_HOURS = 10 * 24;
/** A power of two, because the forecast looks up every kept hour, and a remainder is slow. */
const SLOTS = 2 ** Math.ceil(Math.log2(KEPT_HOURS));

/** A zone's water, hour by hour. Hours are counted from 1970, and one that has no value gives NaN. */
export class Hours {
  first = Infinity;
  last = -Infinity;
  readonly #waterMm = new Float32Array(SLOTS);
  readonly #age = new Float32Array(SLOTS);
  readonly #lossPerDay = new Float32Array(SLOTS);
  readonly #dryDays = new Float32Array(SLOTS);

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

  /** For how many whole days it has stayed dry since, up to `FOLLOWED_DAYS`. */
  dryDays(hour: number): number {
    return this.#at(this.#dryDays, hour);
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

  shift(byMm: number): void {
    for (const [at, waterMm] of this.#waterMm.entries()) this.#waterMm[at] = waterMm + byMm;
  }

  /** The loss of the last dry day. Where there was none lately, what the day up to this hour lost between its wettings. */
  usualLoss(hour: number): number {
    for (let each = hour; each > hour - RECENT_HOURS; each--)
      if (this.age(each) >= WHOLE_DAY_AGE && !Number.isNaN(this.lossPerDay(each)))
        return this.lossPerDay(each);
    let [known, lostMm] = [0, 0];
    for (let each = hour - 23; each <= hour; each++) {
      const fallMm = this.waterMm(each - 1) - this.waterMm(each);
      if (Number.isNaN(fallMm)) continue;
      known++;
      if (this.age(each) >= Math.max(1, this.age(each - 1))) lostMm += fallMm;
    }
    return known < 12 ? Number.NaN : (lostMm * 24) / known;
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
    this.#dryDays[at] = 0;
    for (let days = 1; days <= FOLLOWED_DAYS; days++) {
      const start = hour - 24 * days;
      if (!(this.dryDays(start) >= days - 1)) continue;
      // An age may be short by part of an hour.
      const isDry = this.age(hour) >= Math.min(this.age(start) + 24 * days, OLDEST_AGE) - 1;
      this.#dryDays[slotOf(start)] = isDry && !Number.isNaN(waterMm) ? days : days - 1;
    }
  }

  #at(values: Float32Array, hour: number): number {
    return hour < this.first || hour > this.last ? Number.NaN : (values[slotOf(hour)] ?? Number.NaN);
  }
}

const slotOf = (hour: number): number => hour & (SLOTS - 1);

/** The hours over which the present loss is taken: the later part of the time since water arrived. */
export function spanOf(age: number): number {
  return age >= WHOLE_DAY_AGE ? 24 : Math.max(1, Math.floor(0.6 * age));
}
