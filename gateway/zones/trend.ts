const MOST_SAMPLES = 200;
const DAY_MS = 86_400_000;

/** The least-squares slope of a value over a moving window. */
export class Trend {
  #samples: { atMs: number; value: number }[] = [];

  constructor(private readonly windowMs: number) {}

  add(atMs: number, value: number): void {
    this.#samples = this.#samples.filter((sample) => atMs - sample.atMs <= this.windowMs);
    if (atMs - (this.#samples.at(-1)?.atMs ?? -Infinity) >= this.windowMs / MOST_SAMPLES)
      this.#samples.push({ atMs, value });
  }

  clear(): void {
    this.#samples = [];
  }

  /** Undefined until the samples span a quarter of the window: a shorter stretch is mostly noise. */
  perDay(): number | undefined {
    const samples = this.#samples;
    if (samples.length < 3 || (samples.at(-1)?.atMs ?? 0) - (samples[0]?.atMs ?? 0) < this.windowMs / 4)
      return undefined;
    const meanMs = samples.reduce((sum, { atMs }) => sum + atMs, 0) / samples.length;
    const moment = samples.reduce((sum, { atMs, value }) => sum + (atMs - meanMs) * value, 0);
    return (DAY_MS * moment) / samples.reduce((sum, { atMs }) => sum + (atMs - meanMs) ** 2, 0);
  }
}
