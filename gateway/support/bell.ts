import type { Clock } from './clock.js';

/** Wakes loops that wait for something to do. A ring with nobody waiting is forgotten. */
export class Bell {
  readonly #waiting = new Set<() => void>();

  ring(): void {
    for (const wake of [...this.#waiting]) wake();
  }

  /** True on a ring, false when `limit` passes first. Rejects when the signal aborts. */
  wait(signal?: AbortSignal, limit?: { clock: Clock; ms: number }): Promise<boolean> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const finish = (rung: boolean): void => {
        cancelTimer?.();
        this.#waiting.delete(wake);
        signal?.removeEventListener('abort', wake);
        if (signal?.aborted) reject(signal.reason);
        else resolve(rung);
      };
      const wake = (): void => finish(true);
      const cancelTimer = limit?.clock.after(limit.ms, () => finish(false));
      this.#waiting.add(wake);
      signal?.addEventListener('abort', wake);
    });
  }
}
