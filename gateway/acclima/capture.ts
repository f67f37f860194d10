import { firstLine, type Recorder } from '../bus/recorder.js';
import { analyze, type Rods, reflectionSpanPs } from './analysis.js';
import { median, noiseOf, type Trace, traceOf } from './trace.js';

export const TICK_PS = 5;
/** Point F9F. Whether a probe answers beyond it is not documented. */
export const LAST_POINT_PS = 19_995;
const MAX_AMPLITUDE = 4095;
/** Leaves room under 250 reads for checking outliers. */
const ADAPTIVE_READS = 220;
const LEAST_TOLERANCE = 12;
const MOST_READS_OF_A_POINT = 4;

export interface CapturePlan {
  mode: 'adaptive' | 'full';
  startPs: number;
  endPs: number;
  stepPs: number;
}

/** `aXAttt!`: the time in ticks and the amplitude are both hexadecimal. */
export function readPoint(recorder: Recorder, address: string, timePs: number): Promise<number> {
  const ticks = (timePs / TICK_PS).toString(16).toUpperCase().padStart(3, '0');
  const read = firstLine((line) => {
    const amplitude =
      line[0] === address && /^.[0-9A-F]{1,4}$/i.test(line) ? Number.parseInt(line.slice(1), 16) : Infinity;
    return amplitude <= MAX_AMPLITUDE ? amplitude : undefined;
  });
  return recorder.request({ command: `${address}XA${ticks}!`, replyLength: 7, read });
}

/** One capture: chooses the points, and reads again those that look wrong, since these replies have no CRC. */
export class Capture {
  reads = 0;
  /** An estimate, for progress. */
  readonly plannedReads: number;
  readonly #points = new Map<number, number>();
  readonly #checked = new Set<number>();
  readonly #gridSize: number;

  constructor(
    private readonly plan: CapturePlan,
    private readonly rods: Rods,
    private readonly read: (timePs: number) => Promise<number>,
    private readonly onPoint: (timePs: number, amplitude: number) => void = () => {},
  ) {
    this.#gridSize = Math.floor((plan.endPs - plan.startPs) / plan.stepPs) + 1;
    this.plannedReads = plan.mode === 'full' ? this.#gridSize : Math.min(this.#gridSize, ADAPTIVE_READS);
  }

  async run(): Promise<Trace> {
    const { startPs, endPs, stepPs } = this.plan;
    if (this.plannedReads === this.#gridSize) {
      await this.#readAll(spaced(startPs, endPs, stepPs));
      return traceOf(this.#points);
    }
    // Dry media reflect early and sharply; wet ones late and slowly.
    const [, latestPs] = reflectionSpanPs(this.rods);
    await this.#readAll([
      startPs,
      endPs,
      ...spaced(400, 2950, 50),
      ...spaced(3000, latestPs, 200),
      ...spaced(latestPs + 400, endPs, 600),
    ]);
    // Two passes, since the first fine points may move the estimate of where the edge is.
    for (const share of [0.5, 1]) {
      const [fromPs, toPs] = this.#edgeSpanPs();
      await this.#readAll(this.#widestGaps(fromPs, toPs, Math.floor((ADAPTIVE_READS - this.reads) * share)));
    }
    return traceOf(this.#points);
  }

  #edgeSpanPs(): [number, number] {
    const { tangents } = analyze(traceOf(this.#points), this.rods);
    if (!tangents) return reflectionSpanPs(this.rods);
    return [tangents.steepestPs - 1.9 * tangents.widthPs, tangents.steepestPs + tangents.widthPs];
  }

  /** Up to `count` new times that even out the spacing within a span. */
  #widestGaps(fromPs: number, toPs: number, count: number): number[] {
    const { timePs } = traceOf(this.#points);
    const gaps = timePs
      .slice(1)
      .map((endPs, index) => ({ startPs: timePs[index] ?? 0, endPs, parts: 1 }))
      .filter(({ startPs, endPs }) => endPs > fromPs && startPs < toPs);
    const spacing = ({ startPs, endPs, parts }: (typeof gaps)[number]): number => (endPs - startPs) / parts;
    for (let added = 0; added < count && gaps.length > 0; added++) {
      gaps.reduce((widest, gap) => (spacing(gap) > spacing(widest) ? gap : widest)).parts++;
    }
    return gaps.flatMap((gap) =>
      Array.from({ length: gap.parts - 1 }, (_, index) => gap.startPs + (index + 1) * spacing(gap)),
    );
  }

  async #readAll(wantedPs: number[]): Promise<void> {
    const { startPs, stepPs } = this.plan;
    const indexes = wantedPs
      .map((time) => Math.round((time - startPs) / stepPs))
      .filter((index) => index >= 0 && index <= this.#gridSize);
    for (const index of indexes.sort((a, b) => a - b)) {
      const timePs = startPs + Math.min(index, this.#gridSize - 1) * stepPs;
      if (!this.#points.has(timePs)) this.#keep(timePs, await this.#readOnce(timePs));
    }
    // Mending one point can show its neighbour up as wrong too.
    for (let suspects = this.#suspects(); suspects.length > 0; suspects = this.#suspects()) {
      for (const { timePs, tolerance } of suspects) await this.#readUntilTwoAgree(timePs, tolerance);
    }
  }

  /** On an edge as on a plateau, a sound point is the median of itself and its neighbours. The ends have none. */
  #suspects(): { timePs: number; tolerance: number }[] {
    const trace = traceOf(this.#points);
    const { amplitude } = trace;
    const tolerance = Math.max(LEAST_TOLERANCE, Math.min(6 * noiseOf(trace), 4 * LEAST_TOLERANCE));
    return trace.timePs.flatMap((timePs, index) => {
      const reach = Math.min(2, index, amplitude.length - 1 - index);
      const offset = Math.abs(
        (amplitude[index] ?? 0) - median(amplitude.slice(index - reach, index + reach + 1)),
      );
      return (reach === 0 || offset > tolerance) && !this.#checked.has(timePs) ? { timePs, tolerance } : [];
    });
  }

  async #readUntilTwoAgree(timePs: number, tolerance: number): Promise<void> {
    this.#checked.add(timePs);
    const seen = [this.#points.get(timePs) ?? 0];
    while (seen.length < MOST_READS_OF_A_POINT) {
      const amplitude = await this.#readOnce(timePs);
      if (seen.some((earlier) => Math.abs(earlier - amplitude) <= tolerance))
        return this.#keep(timePs, amplitude);
      seen.push(amplitude);
    }
    this.#keep(timePs, median(seen));
  }

  #readOnce(timePs: number): Promise<number> {
    this.reads++;
    return this.read(timePs);
  }

  #keep(timePs: number, amplitude: number): void {
    this.#points.set(timePs, amplitude);
    this.onPoint(timePs, amplitude);
  }
}

function spaced(fromPs: number, toPs: number, stepPs: number): number[] {
  return Array.from(
    { length: Math.max(0, Math.floor((toPs - fromPs) / stepPs) + 1) },
    (_, index) => fromPs + index * stepPs,
  );
}
