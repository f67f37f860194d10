import { type Clock, sleep } from '../support/clock.js';

/** Spaces work evenly, and lets it through strictly in the order in which it came. */
export class Throttle {
  #freeMs = -Infinity;
  /** Timers that are due close together may fire in any order, so each turn waits for the one before. */
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly clock: Clock,
    private readonly perSecond: number,
  ) {}

  /** Waits for a turn that uses up `cost` of the rate. */
  take(signal: AbortSignal, cost = 1): Promise<void> {
    const askedMs = this.clock.monotonicMs();
    const turn = this.#lastTurn.then(async () => {
      signal.throwIfAborted();
      const waitMs = this.#freeMs - this.clock.monotonicMs();
      if (waitMs > 0) await sleep(this.clock, waitMs, signal);
      // A late timer may be made up for, but a long stall must not end in a burst.
      this.#freeMs =
        Math.max(this.#freeMs, askedMs, this.clock.monotonicMs() - 5) + (cost * 1000) / this.perSecond;
    });
    this.#lastTurn = turn.catch(() => {});
    return turn;
  }
}
