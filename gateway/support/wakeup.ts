import type { Clock } from './clock.js';

/** Wakes loops that wait for something to do. A call with nobody waiting is forgotten. */
export class Wakeup {
  readonly #waiting = new Set<() => void>();

  wake(): void {
    for (const wake of [...this.#waiting]) wake();
  }

  /** True when woken, false when `limit` passes first. Rejects when the signal aborts. */
  wait(signal?: AbortSignal, limit?: { clock: Clock; ms: number }): Promise<boolean> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const finish = (woken: boolean): void => {
        cancelTimer?.();
        this.#waiting.delete(wake);
        signal?.removeEventListener('abort', wake);
        if (signal?.aborted) reject(signal.reason);
        else resolve(woken);
      };
      const wake = (): void => finish(true);
      const cancelTimer = limit?.clock.after(limit.ms, () => finish(false));
      this.#waiting.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }
}
