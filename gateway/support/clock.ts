import { type Boot, systemBoot } from './boot.js';
export type Cancel = () => void;

/** Time is injected, so that tests run hours of bus time in milliseconds. */
export interface Clock {
  /** Never steps. Every schedule and timeout uses this one. */
  monotonicMs(): number;
  /** Milliseconds since 1970. May be unset or step on a computer with no clock battery. */
  wallMs(): number;
  /** Calls back once, never early, and never before pending promises have settled. */
  after(delayMs: number, callback: () => void): Cancel;
  /** Unlike the monotonic time, this goes on through a restart of the process, and through sleep. */
  boot?(): Boot;
}

/** Before this, a clock has never been set. */
export const EARLIEST_WALL_MS = Date.parse('2026-01-01T00:00:00Z');
const LONGEST_EXACT_MS = 19;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs: () => Date.now(),
  boot: () => systemBoot(EARLIEST_WALL_MS),
  after(delayMs, callback) {
    // Node's timers are a millisecond coarse either way. Early would cut a break short, and late adds up
    // over a round, so the last millisecond of a short wait is spent polling.
    const dueMs = performance.now() + delayMs;
    const pollsWithinMs = delayMs <= LONGEST_EXACT_MS ? 1.2 : 0;
    let timer: NodeJS.Timeout | undefined;
    let immediate: NodeJS.Immediate | undefined;
    const arm = (leftMs: number): void => {
      if (leftMs <= pollsWithinMs) immediate = setImmediate(check);
      else timer = setTimeout(check, Math.min(leftMs - pollsWithinMs, LONGEST_TIMER_MS));
    };
    const check = (): void => {
      const leftMs = dueMs - performance.now();
      if (leftMs <= 0) callback();
      else arm(leftMs);
    };
    arm(delayMs);
    return () => {
      clearTimeout(timer);
      clearImmediate(immediate);
    };
  },
};

/** Rejects with the signal's reason when it aborts. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      cancel();
      reject(signal?.reason);
    };
    const cancel = clock.after(delayMs, () => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
    signal?.addEventListener('abort', abort, { once: true });
  });
}

export function every(clock: Clock, periodMs: number, callback: () => void): Cancel {
  const tick = (): void => {
    cancel = clock.after(periodMs, tick);
    callback();
  };
  let cancel = clock.after(periodMs, tick);
  return () => cancel();
}

export function isoNow(clock: Clock): string {
  return new Date(clock.wallMs()).toISOString();
}
