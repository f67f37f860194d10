/** Doubling waits between attempts, spread a little so that a fleet does not return in step. */
export class Backoff {
  #failures = 0;

  constructor(
    private readonly firstMs: number,
    private readonly longestMs: number,
  ) {}

  nextMs(): number {
    const waitMs = Math.min(this.firstMs * 2 ** this.#failures++, this.longestMs);
    return waitMs * (0.8 + 0.2 * Math.random());
  }

  reset(): void {
    this.#failures = 0;
  }
}
