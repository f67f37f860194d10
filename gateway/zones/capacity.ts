import type { Moment } from './arrival.js';

const LEAST_EVENTS = 4;
const KEPT_EVENTS = 12;
/** In points of water content over the whole root zone. A shower does not fill the soil. */
const LEAST_WETTING = 2;
const REACHED_POINTS = 0.5;
/** A probe that reads so much, and has lost so little in two days, stands in water. */
const WATERLOGGED = { above: 35, drained: 2.5, share: 1 / 3 };
/** The wettings that came within this share of the fullest are taken to have filled the soil. */
const FULL_SHARE = 0.88;

interface Drainage {
  /** Means over the root zone, in %. */
  peak: number;
  drained: number;
  isWaterlogged: boolean;
}

/** Learns field capacity from what the zone holds two days after a thorough wetting. */
export class CapacityLearner {
  suggestion: number | null = null;
  readonly #events: Drainage[] = [];

  /** `peaks` has each probe's highest value during the wetting. */
  take(base: Moment, peakMm: number, peaks: number[], drained: Moment, rootDepthCm: number): void {
    const inPercent = (mm: number): number => (10 * mm) / rootDepthCm;
    const isWaterlogged = drained.levels.some(
      ({ vwc }, at) => vwc > WATERLOGGED.above && (peaks[at] ?? 0) - vwc < WATERLOGGED.drained,
    );
    const wetsAll = base.levels.every(({ vwc }, at) => (peaks[at] ?? 0) - vwc >= REACHED_POINTS);
    if (inPercent(peakMm - base.waterMm) < LEAST_WETTING || !(wetsAll || isWaterlogged)) return;
    this.#events.push({ peak: inPercent(peakMm), drained: inPercent(drained.waterMm), isWaterlogged });
    if (this.#events.length > KEPT_EVENTS) this.#events.shift();
    const fullest = this.#events.map(({ peak }) => peak).sort((a, b) => b - a)[1] ?? Infinity;
    const full = this.#events.filter(({ peak }) => peak >= FULL_SHARE * fullest);
    const sound = full
      .filter((event) => !event.isWaterlogged)
      .map((event) => event.drained)
      .sort((a, b) => a - b);
    const isTrusted =
      sound.length >= LEAST_EVENTS && full.length - sound.length < WATERLOGGED.share * full.length;
    this.suggestion = isTrusted ? (sound[sound.length >> 1] ?? null) : null;
  }
}
