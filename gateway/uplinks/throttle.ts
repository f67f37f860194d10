import { type Clock, sleep } from '../support/clock.js';

/** Spaces work evenly, first come first served. */
export class Throttle {
  #freeMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly perSecond: number,
  ) {}

  /** Waits for a turn that uses up `cost` of the rate. */
  async take(signal: AbortSignal, cost = 1): Promise<void> {
    const nowMs = this.clock.monotonicMs();
    const waitMs = this.#freeMs - nowMs;
    this.#freeMs = Math.max(this.#freeMs, nowMs) + (cost * 1000) / this.perSecond;
    if (waitMs > 0) await sleep(this.clock, waitMs, signal);
  }
}
