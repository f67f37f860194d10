/** Amplitudes by time. The times ascend, and need not be evenly spaced. */
export interface Trace {
  timePs: number[];
  amplitude: number[];
}

export function traceOf(points: ReadonlyMap<number, number>): Trace {
  const sorted = [...points].sort(([a], [b]) => a - b);
  return { timePs: sorted.map(([time]) => time), amplitude: sorted.map(([, amplitude]) => amplitude) };
}

export function toCsv({ timePs, amplitude }: Trace): string {
  return `time_ps,amplitude\n${timePs.map((time, index) => `${time},${amplitude[index]}\n`).join('')}`;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

/** The scatter of single points, from how far each lies off the line through its neighbours. */
export function noiseOf({ timePs, amplitude }: Trace): number {
  const offsets = amplitude.slice(1, -1).map((value, index) => {
    const [t0 = 0, t1 = 0, t2 = 0] = timePs.slice(index, index + 3);
    const [before = 0, , after = 0] = amplitude.slice(index, index + 3);
    return Math.abs(value - before - ((after - before) * (t1 - t0)) / (t2 - t0));
  });
  return 1.2 * median(offsets);
}

/** A trace on an even grid, so that coarse and fine captures go through the same arithmetic. */
export class Curve {
  static readonly STEP_PS = 5;

  private constructor(
    readonly startPs: number,
    private readonly values: Float64Array,
  ) {}

  static through({ timePs, amplitude }: Trace): Curve {
    const startPs = timePs[0] ?? 0;
    const values = new Float64Array(Math.floor(((timePs.at(-1) ?? 0) - startPs) / Curve.STEP_PS) + 1);
    let at = 0;
    for (let index = 0; index < values.length; index++) {
      const time = startPs + index * Curve.STEP_PS;
      while (at < timePs.length - 2 && (timePs[at + 1] ?? 0) < time) at++;
      const [t0 = 0, t1 = 0, a0 = 0, a1 = 0] = [timePs[at], timePs[at + 1], amplitude[at], amplitude[at + 1]];
      values[index] = a0 + ((a1 - a0) * (time - t0)) / (t1 - t0);
    }
    return new Curve(startPs, values);
  }

  get endPs(): number {
    return this.startPs + (this.values.length - 1) * Curve.STEP_PS;
  }

  /** Past either end, the end's value. */
  at(timePs: number): number {
    const index = Math.round((timePs - this.startPs) / Curve.STEP_PS);
    return this.values[Math.min(Math.max(index, 0), this.values.length - 1)] ?? 0;
  }

  slopeAt(timePs: number): number {
    return (this.at(timePs + Curve.STEP_PS) - this.at(timePs - Curve.STEP_PS)) / (2 * Curve.STEP_PS);
  }

  /** The grid's times within a span. */
  times(fromPs: number, toPs: number): number[] {
    const first = Math.max(0, Math.ceil((fromPs - this.startPs) / Curve.STEP_PS));
    const last = Math.min(this.values.length - 1, Math.floor((toPs - this.startPs) / Curve.STEP_PS));
    return Array.from(
      { length: Math.max(0, last - first + 1) },
      (_, index) => this.startPs + (first + index) * Curve.STEP_PS,
    );
  }

  /** Gaussian. */
  smoothed(sigmaPs: number): Curve {
    const reach = Math.ceil((3 * sigmaPs) / Curve.STEP_PS);
    const weights = Array.from({ length: 2 * reach + 1 }, (_, index) =>
      Math.exp(-((((index - reach) * Curve.STEP_PS) / sigmaPs) ** 2) / 2),
    );
    const total = weights.reduce((sum, weight) => sum + weight);
    const values = this.values.map((_, index) => {
      const firstPs = this.startPs + (index - reach) * Curve.STEP_PS;
      return (
        weights.reduce((sum, weight, at) => sum + weight * this.at(firstPs + at * Curve.STEP_PS), 0) / total
      );
    });
    return new Curve(this.startPs, values);
  }
}
