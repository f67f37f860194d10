export type Cancel = () => void;

/** Time is injected, so that tests run hours of bus time in milliseconds. */
export interface Clock {
  /** Never steps. Every schedule and timeout uses this one. */
  monotonicMs(): number;
  /** Milliseconds since 1970. May be unset or step on a computer with no clock battery. */
  wallMs(): number;
  /** Calls back once, never early, and never before pending promises have settled. */
  after(delayMs: number, callback: () => void): Cancel;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs: () => Date.now(),
  after(delayMs, callback) {
    if (delayMs <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    // Node's timers can fire up to a millisecond early, which would cut a break short.
    const dueMs = performance.now() + delayMs;
    const check = (): void => {
      const leftMs = dueMs - performance.now();
      if (leftMs <= 0) callback();
      else timer = setTimeout(check, Math.min(leftMs, LONGEST_TIMER_MS));
    };
    let timer = setTimeout(check, Math.min(delayMs, LONGEST_TIMER_MS));
    return () => clearTimeout(timer);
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
