import { type Clock, sleep } from '../support/clock.js';
import { Wakeup } from '../support/wakeup.js';

/** Each holds its reply in memory. More than one, so that a quick query need not wait for a long one. */
const MOST_AT_ONCE = 3;
const SLICE_MS = 4;

/** Runs the commands that read the store, one short slice in each turn of the event loop, so that no bus waits for them. */
export class QueryQueue {
  readonly #freed = new Wakeup();
  #running = 0;
  #lastTurn: Promise<void> = Promise.resolve();

  constructor(private readonly clock: Clock) {}

  /** `work` calls `pause` between its steps. */
  async run<T>(work: (pause: () => Promise<void>) => T | Promise<T>, signal: AbortSignal): Promise<T> {
    while (this.#running >= MOST_AT_ONCE) await this.#freed.wait(signal);
    this.#running++;
    let sliceEndsMs = -Infinity;
    const pause = async (): Promise<void> => {
      if (this.clock.monotonicMs() < sliceEndsMs) return;
      this.#lastTurn = this.#lastTurn.then(() => sleep(this.clock, 0));
      await this.#lastTurn;
      signal.throwIfAborted();
      sliceEndsMs = this.clock.monotonicMs() + SLICE_MS;
    };
    try {
      await pause();
      return await work(pause);
    } finally {
      this.#running--;
      this.#freed.wake();
    }
  }
}
