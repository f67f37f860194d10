import type { Clock } from '../support/clock.js';

/** Due times this close together are one round. */
const SAME_ROUND_MS = 25;
/** Makes up for the wall clock counting whole milliseconds, so that no round starts before its multiple. */
const LATE_MS = 2;

/** When each item is next due: on wall-clock multiples of its interval, waited for on the monotonic clock. */
export class Schedule<T extends object> {
  readonly #slots = new WeakMap<T, { dueMs: number; intervalMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly intervalMsOf: (item: T) => number,
  ) {}

  /** An item never scheduled is due at once. */
  waitMs(items: T[]): number {
    return (
      Math.min(...items.map((item) => this.#slots.get(item)?.dueMs ?? -Infinity)) - this.clock.monotonicMs()
    );
  }

  /** Whether one of them has waited so long that a reading of it is lost. */
  missesPoll(items: T[]): boolean {
    return items.some((item) => this.#slots.has(item) && -this.waitMs([item]) >= this.intervalMsOf(item));
  }

  /** The items due now. Each moves to its next multiple, so missed rounds do not pile up. */
  take(items: T[]): T[] {
    const due = items.filter((item) => this.waitMs([item]) <= SAME_ROUND_MS);
    for (const item of due) this.#postpone(item);
    return due;
  }

  /** Schedules an item that is new, or whose interval has changed. */
  followInterval(item: T): void {
    const [before, intervalMs] = [this.#slots.get(item)?.intervalMs ?? 0, this.intervalMsOf(item)];
    // By a much shorter interval, its last reading would look stale.
    if (before > 2 * intervalMs) this.#slots.set(item, { dueMs: this.clock.monotonicMs(), intervalMs });
    else if (before !== intervalMs) this.#postpone(item);
  }

  #postpone(item: T): void {
    const intervalMs = this.intervalMsOf(item);
    let waitMs = intervalMs - (this.clock.wallMs() % intervalMs);
    // The two clocks drift apart, so a round may have begun just before the multiple that it was for.
    if (waitMs < Math.min(intervalMs / 20, 5000)) waitMs += intervalMs;
    this.#slots.set(item, { dueMs: this.clock.monotonicMs() + waitMs + LATE_MS, intervalMs });
  }
}
