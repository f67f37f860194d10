import type { Cancel } from '../support/clock.js';

interface Timer {
  dueMs: number;
  order: number;
  /** Where it sits in the heap, so that a cancelled timer can leave at once. */
  index: number;
  callback(): void;
}

function precedes(one: Timer, other: Timer): boolean {
  return one.dueMs === other.dueMs ? one.order < other.order : one.dueMs < other.dueMs;
}

/** Pending timers, earliest first. Equal times keep the order in which they were set. */
export class TimerHeap {
  readonly #timers: Timer[] = [];
  #added = 0;

  get isEmpty(): boolean {
    return this.#timers.length === 0;
  }

  add(dueMs: number, callback: () => void): Cancel {
    const timer = { dueMs, order: this.#added++, index: this.#timers.length, callback };
    this.#timers.push(timer);
    this.#sift(timer);
    return () => this.#remove(timer);
  }

  takeDue(limitMs: number): Timer | undefined {
    const first = this.#timers[0];
    if (!first || first.dueMs > limitMs) return undefined;
    this.#remove(first);
    return first;
  }

  #remove(timer: Timer): void {
    const last = this.#timers.at(-1);
    if (!last || this.#timers[timer.index] !== timer) return;
    this.#swap(timer, last);
    this.#timers.pop();
    if (last !== timer) this.#sift(last);
  }

  #sift(timer: Timer): void {
    for (;;) {
      const parent = timer.index > 0 ? this.#timers[(timer.index - 1) >> 1] : undefined;
      const left = this.#timers[2 * timer.index + 1];
      const right = this.#timers[2 * timer.index + 2];
      const child = left && right && precedes(right, left) ? right : left;
      if (parent && precedes(timer, parent)) this.#swap(timer, parent);
      else if (child && precedes(child, timer)) this.#swap(timer, child);
      else return;
    }
  }

  #swap(one: Timer, other: Timer): void {
    [one.index, other.index] = [other.index, one.index];
    this.#timers[one.index] = one;
    this.#timers[other.index] = other;
  }
}
