import type { Analysis } from '../../schemas/acclima.js';
import { acclimaVwc } from '../profiles/water-content.js';
import { round } from '../support/quantity.js';
import { offsetProblem } from './incident-edge.js';
import { Curve, median, noiseOf, type Trace } from './trace.js';

// The method, and how well it does, are in docs/waveforms.md.

export interface Rods {
  lengthCm: number;
  /** When the step enters the rods, on the probe's own time base. */
  timeOffsetPs: number;
}

const LIGHT_CM_PER_PS = 0.0299792458;
const PERMITTIVITY = { least: 0.6, most: 110 };
const SEARCH_SIGMA_PS = 60;
/** A reflection is steepest at most this long after it begins. */
const LONGEST_RISE_PS = 1200;
const WIDEST_GAP_PS = 300;
/** As shares of the trace's highest amplitude. */
const LEAST_RISE = 0.025;
/** Where the trace starts late, a small rise may be ringing after a reflection that was missed. */
const LEAST_RISE_WHEN_LATE = 0.2;

type Tangents = NonNullable<Analysis['tangents']>;

/** There and back. */
export function travelTimePs(lengthCm: number, permittivity: number): number {
  return (2 * lengthCm * Math.sqrt(permittivity)) / LIGHT_CM_PER_PS;
}

/** Where the end reflection can be, from air to water. */
export function reflectionSpanPs({ lengthCm, timeOffsetPs }: Rods): [number, number] {
  return [
    timeOffsetPs + travelTimePs(lengthCm, 1),
    timeOffsetPs + travelTimePs(lengthCm, PERMITTIVITY.most) + LONGEST_RISE_PS,
  ];
}

/** Works from the trace alone. Amplitudes may be counts or fractions. A cable may put the incident edge any time before the rods, unless `longestLeadPs` says otherwise. */
export function analyze(trace: Trace, rods: Rods, longestLeadPs = Infinity): Analysis {
  const given = { rodLengthCm: rods.lengthCm, timeOffsetPs: rods.timeOffsetPs };
  const tangents = offsetProblem(trace, rods.timeOffsetPs, longestLeadPs) ?? findReflection(trace, rods);
  if (typeof tangents === 'string')
    return { travelTimePs: null, permittivity: null, vwc: null, reason: tangents, ...given };
  const travelPs = tangents.reflectionPs - rods.timeOffsetPs;
  const permittivity = (travelPs / travelTimePs(rods.lengthCm, 1)) ** 2;
  return {
    travelTimePs: round(travelPs, 0),
    permittivity: round(permittivity, 2),
    vwc: round(acclimaVwc(permittivity), 1),
    ...given,
    tangents,
  };
}

/** The tangents of the end reflection, or why there are none. */
function findReflection(trace: Trace, rods: Rods): Tangents | string {
  if (trace.timePs.length < 10) return 'The trace has too few points. Capture at least ten.';
  const [fromPs, toPs] = reflectionSpanPs(rods);
  const curve = Curve.through(trace);
  const top = trace.amplitude.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const startsLate = curve.startPs > fromPs;
  const none =
    startsLate || curve.endPs < toPs
      ? 'There is no usable reflection in this part of the trace. Capture the whole trace.'
      : 'There is no usable reflection from the ends of the rods. Very salty soil absorbs it; so does metal touching the rods.';

  const rough = steepestRise(curve.smoothed(SEARCH_SIGMA_PS), fromPs, toPs, rods.timeOffsetPs);
  if (!rough) return none;
  // A slow edge in water needs more smoothing than a sharp one in air can bear.
  const smooth = curve.smoothed(Math.min(Math.max(rough.widthPs / 7, 20), 130));
  const near = smooth.times(Math.max(fromPs, rough.atPs - rough.widthPs / 2), rough.atPs + rough.widthPs / 2);
  const steepestPs = near.reduce(
    (best, time) => (smooth.slopeAt(time) > smooth.slopeAt(best) ? time : best),
    rough.atPs,
  );
  const beforePs = baselineStartPs(
    smooth,
    Math.max(rods.timeOffsetPs, rough.atPs - 1.5 * rough.widthPs),
    steepestPs,
  );
  if (rough.atPs - rough.widthPs < curve.startPs || rough.atPs + rough.widthPs / 2 >= curve.endPs)
    return none;
  const baseline = Math.min(...smooth.times(beforePs, steepestPs).map((time) => smooth.at(time)));

  // The ends of the rods raise the level for good, where a bump or noise does not.
  const rise =
    median(smooth.times(steepestPs, steepestPs + rough.widthPs + 600).map((time) => smooth.at(time))) -
    baseline;
  if (rise <= Math.max(top * (startsLate ? LEAST_RISE_WHEN_LATE : LEAST_RISE), 6 * noiseOf(trace)))
    return none;
  const next = trace.timePs.findIndex((time) => time > steepestPs);
  if ((trace.timePs[next] ?? 0) - (trace.timePs[next - 1] ?? 0) > WIDEST_GAP_PS) {
    return `The points are too far apart at the reflection. Capture with a step of ${WIDEST_GAP_PS / 3} ps or less.`;
  }

  const steepestAmplitude = smooth.at(steepestPs);
  const reflectionPs = steepestPs - (steepestAmplitude - baseline) / smooth.slopeAt(steepestPs);
  const travelPs = reflectionPs - rods.timeOffsetPs;
  if (
    !(
      travelPs >= travelTimePs(rods.lengthCm, PERMITTIVITY.least) &&
      travelPs <= travelTimePs(rods.lengthCm, PERMITTIVITY.most)
    )
  ) {
    return 'The reflection found is too early or too late for these rods. Check the rod length and the time offset.';
  }
  const precise = (value: number): number => Number(value.toPrecision(5));
  return {
    reflectionPs: round(reflectionPs, 1),
    baseline: precise(baseline),
    steepestPs,
    steepestAmplitude: precise(steepestAmplitude),
    widthPs: rough.widthPs,
  };
}

/** The highest peak of the slope in a span. The incident edge is steeper still, and lies before it. */
function steepestRise(
  curve: Curve,
  fromPs: number,
  toPs: number,
  earliestPs: number,
): { atPs: number; widthPs: number } | undefined {
  const step = Curve.STEP_PS;
  const slope = (time: number): number => curve.slopeAt(time);
  const peaks = curve
    .times(fromPs, toPs)
    .filter(
      (time) => slope(time) > 0 && slope(time) >= slope(time - step) && slope(time) > slope(time + step),
    );
  if (peaks.length === 0) return undefined;
  const atPs = peaks.reduce((best, time) => (slope(time) > slope(best) ? time : best));
  let [leftPs, rightPs] = [atPs, atPs];
  while (leftPs > earliestPs && slope(leftPs) > slope(atPs) / 2) leftPs -= step;
  while (slope(rightPs) > slope(atPs) / 2) rightPs += step;
  return { atPs, widthPs: rightPs - leftPs };
}

/** On short rods in air the step into the rods comes just before the reflection, and the baseline is the tread between. */
function baselineStartPs(curve: Curve, fromPs: number, steepestPs: number): number {
  const slope = (time: number): number => curve.slopeAt(time);
  const times = curve.times(fromPs, steepestPs);
  const flattestPs = times.reduce((best, time) => (slope(time) < slope(best) ? time : best), steepestPs);
  return times.some((time) => time < flattestPs && slope(time) > slope(steepestPs) / 2) ? flattestPs : fromPs;
}
