import { randomUUID } from 'node:crypto';
import { setImmediate as settle } from 'node:timers/promises';
import type { Boot } from '../support/boot.js';
import type { Cancel, Clock } from '../support/clock.js';
import { TimerHeap } from './timer-heap.js';

const DAY_MS = 86_400_000;

/** Time that moves only when asked to, as fast as the work allows. */
export class VirtualClock implements Clock {
  /** What its time service would say. */
  synchronised: boolean | undefined;
  hasBattery = false;
  #boot = { id: randomUUID(), atMs: 0 };
  #nowMs = 0;
  readonly #timers = new TimerHeap();

  constructor(private wallAtZeroMs: number = Date.parse('2026-06-01T12:00:00Z')) {}

  monotonicMs(): number {
    return this.#nowMs;
  }

  wallMs(): number {
    return Math.floor(this.wallAtZeroMs + this.#nowMs);
  }

  after(delayMs: number, callback: () => void): Cancel {
    return this.#timers.add(this.#nowMs + Math.max(0, delayMs), callback);
  }

  boot(): Boot {
    return {
      id: this.#boot.id,
      uptimeMs: this.#nowMs - this.#boot.atMs,
      synchronised: this.synchronised,
      hasBattery: this.hasBattery,
    };
  }

  reboot(): void {
    this.#boot = { id: randomUUID(), atMs: this.#nowMs };
  }

  stepWall(deltaMs: number): void {
    this.wallAtZeroMs += deltaMs;
  }

  async advance(ms: number): Promise<void> {
    const endMs = this.#nowMs + ms;
    do await settle();
    while (this.#fireNext(endMs));
    this.#nowMs = endMs;
  }

  /** Moves time until the promise settles. */
  async run<T>(promise: Promise<T>): Promise<T> {
    const limitMs = this.#nowMs + DAY_MS;
    let settled = false;
    const note = (): void => {
      settled = true;
    };
    promise.then(note, note);
    for (await settle(); !settled; await settle()) {
      if (this.#timers.isEmpty) throw new Error('The promise is still pending, and no timer is left.');
      if (!this.#fireNext(limitMs)) throw new Error('The promise did not settle within a virtual day.');
    }
    return promise;
  }

  #fireNext(limitMs: number): boolean {
    const timer = this.#timers.takeDue(limitMs);
    if (!timer) return false;
    this.#nowMs = timer.dueMs;
    timer.callback();
    return true;
  }
}
