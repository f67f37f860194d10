import type { Wetting, ZoneState } from '../../schemas/zones.js';
import { round } from '../support/quantity.js';
import { ArrivalWatch, type Moment } from './arrival.js';
import { CapacityLearner } from './capacity.js';
import { dailyLosses, forecastFrom, type Water } from './forecast.js';
import { HOUR_MS, Hours, OLDEST_AGE, WHOLE_DAY_AGE } from './hours.js';

/** Water that comes after a shorter pause belongs to the same wetting. */
const PAUSE_MS = 6 * HOUR_MS;
const DRAINED_MS = 48 * HOUR_MS;
/** A higher level after a gap in the readings means that water came meanwhile. */
const UNSEEN_MM = 3;
const REACHED_POINTS = 0.5;
const KEPT_WETTINGS = 500;

/** A wetting, from its first rise until the zone has drained. */
interface Spell {
  base: Moment;
  beganMs: number;
  lastRiseMs: number;
  peakMm: number;
  /** Each probe's highest value. */
  peaks: number[];
  /** Unset until a second reading has shown that the rise was water. */
  wetting?: Wetting;
}

/** What a zone's past says about its present and its future. It takes its time from the moments that it is given. */
export class Season {
  /** Oldest first. */
  readonly wettings: Wetting[] = [];
  isWetting = false;
  readonly #hours = new Hours();
  readonly #arrivals = new ArrivalWatch();
  #capacity = new CapacityLearner();
  #last: Moment | undefined;
  #spell: Spell | undefined;
  #wetMs = -Infinity;
  #waterUse: number | null = null;
  #losses: { hour: number; daily: number[] | undefined } | undefined;

  get lastMs(): number {
    return this.#last?.atMs ?? -Infinity;
  }

  /** A probe or a calibration has changed, so the step to the next moment is neither water nor use. */
  stepTo(next: Moment): void {
    const last = this.#last;
    if (!last) return;
    const usedMm = ((this.#waterUse ?? 0) * Math.min(next.atMs - last.atMs, DRAINED_MS)) / (24 * HOUR_MS);
    this.#hours.shift(next.waterMm - last.waterMm + usedMm);
    this.#arrivals.forgetSince(-Infinity);
    if (next.levels.some(({ vwc }, at) => Math.abs(vwc - (last.levels[at]?.vwc ?? 0)) >= REACHED_POINTS))
      this.#capacity = new CapacityLearner();
    this.#wetMs = Math.max(this.#wetMs, this.#spell?.lastRiseMs ?? -Infinity);
    this.#last = this.#spell = this.#losses = undefined;
  }

  /** Moments come in the order of time. */
  take(now: Moment, rootDepthCm: number): void {
    const last = this.#last;
    if (now.atMs <= this.lastMs) return;
    this.#last = now;
    const isFalse = this.#settleRise(now);
    const base = this.#arrivals.take(now);
    this.isWetting = base !== undefined && !isFalse;
    if (base && this.isWetting) this.#noteRise(base, now);
    else if (last && now.atMs - last.atMs > PAUSE_MS && now.waterMm - last.waterMm > UNSEEN_MM) {
      this.#wetMs = (last.atMs + now.atMs) / 2;
      if (now.atMs - last.atMs <= DRAINED_MS) this.#noteRise(last, now);
      else this.#spell = undefined;
    }
    this.#followSpell(now, rootDepthCm);
    const hour = Math.floor(now.atMs / HOUR_MS);
    if (hour <= this.#hours.last) return;
    const age = Math.min(
      Math.round((now.atMs - Math.max(this.#wetMs, this.#spell?.lastRiseMs ?? -Infinity)) / HOUR_MS),
      OLDEST_AGE,
    );
    this.#hours.add(hour, now.waterMm, age);
    const loss = this.#hours.lossPerDay(hour);
    if (age >= WHOLE_DAY_AGE && !Number.isNaN(loss)) this.#waterUse = round(Math.max(0, loss), 1);
  }

  /** What holds even while a probe is in doubt. */
  get past(): Pick<ZoneState, 'lastWetting' | 'waterUseMmPerDay' | 'suggestedFieldCapacity'> {
    const [wetting, { suggestion }] = [this.wettings.at(-1), this.#capacity];
    return {
      lastWetting: wetting ? { ...wetting } : null,
      waterUseMmPerDay: this.#waterUse,
      suggestedFieldCapacity: suggestion && round(suggestion, 1),
    };
  }

  forecast(water: Water, nowMs: number): ZoneState['forecast'] {
    const { last } = this.#hours;
    if (this.#losses?.hour !== last) this.#losses = { hour: last, daily: dailyLosses(this.#hours) };
    return this.#losses.daily ? forecastFrom(this.#losses.daily, water, nowMs) : null;
  }

  /** The moment after a first rise confirms it, or takes it back. True if it was false. */
  #settleRise(now: Moment): boolean {
    const spell = this.#spell;
    if (!spell || spell.wetting) return false;
    if (now.waterMm - spell.base.waterMm < 0.3 * (spell.peakMm - spell.base.waterMm)) {
      this.#arrivals.forgetSince(spell.beganMs);
      this.#hours.takeBack(spell.peakMm);
      this.#spell = undefined;
      return true;
    }
    spell.wetting = { time: new Date(spell.beganMs).toISOString(), mm: 0, depthCm: 0 };
    if (this.wettings.push(spell.wetting) > KEPT_WETTINGS) this.wettings.shift();
    return false;
  }

  #noteRise(base: Moment, { atMs, waterMm }: Moment): void {
    if (this.#spell && atMs - this.#spell.lastRiseMs <= PAUSE_MS) this.#spell.lastRiseMs = atMs;
    else this.#spell = { base, beganMs: atMs, lastRiseMs: atMs, peakMm: waterMm, peaks: [] };
  }

  #followSpell(now: Moment, rootDepthCm: number): void {
    const spell = this.#spell;
    if (!spell) return;
    const { base, wetting, lastRiseMs } = spell;
    spell.peaks = now.levels.map(({ vwc }, at) => Math.max(vwc, spell.peaks[at] ?? 0));
    if (now.atMs - lastRiseMs <= PAUSE_MS) spell.peakMm = Math.max(spell.peakMm, now.waterMm);
    if (!wetting) return;
    this.#wetMs = Math.max(this.#wetMs, lastRiseMs);
    const reached = base.levels.filter(({ vwc }, at) => (spell.peaks[at] ?? 0) - vwc >= REACHED_POINTS);
    wetting.mm = round(spell.peakMm - base.waterMm, 1);
    wetting.depthCm = Math.max(
      Math.min(...base.levels.map(({ depthCm }) => depthCm)),
      ...reached.map(({ depthCm }) => depthCm),
    );
    if (now.atMs - lastRiseMs < DRAINED_MS) return;
    if (now.atMs - lastRiseMs < DRAINED_MS + PAUSE_MS)
      this.#capacity.take(base, spell.peakMm, spell.peaks, now, rootDepthCm);
    this.#spell = undefined;
  }
}
