import { Curve, type Trace } from './trace.js';

/** As shares of the trace's whole range. */
const EDGE_SHARE = 0.1;
const NEAR_ZERO_SHARE = 0.15;
/** How far the edge, as it is found here, may seem to come after the step has entered the rods. */
const LATEST_EDGE_PS = 200;

/**
 * When the trace first leaves its starting level. Undefined where it may have begun after the edge: that is,
 * well above zero and not clearly before `timeOffsetPs`.
 */
export function incidentEdgePs(trace: Trace, timeOffsetPs: number): number | undefined {
  if (trace.timePs.length < 10) return undefined;
  const curve = Curve.through(trace);
  const start = curve.at(curve.startPs);
  const range = trace.amplitude.reduce((most, value) => Math.max(most, Math.abs(value - start)), 0);
  if (start > NEAR_ZERO_SHARE * range && curve.startPs > timeOffsetPs / 2) return undefined;
  const smooth = curve.smoothed(20);
  return smooth
    .times(curve.startPs, curve.endPs)
    .find((time) => Math.abs(smooth.at(time) - start) > EDGE_SHARE * range);
}

/** Why the time offset cannot be this trace's, if it cannot. `longestLeadPs`: how long before it the edge may come. */
export function offsetProblem(trace: Trace, timeOffsetPs: number, longestLeadPs: number): string | undefined {
  const edgePs = incidentEdgePs(trace, timeOffsetPs);
  if (
    edgePs === undefined ||
    (edgePs <= timeOffsetPs + LATEST_EDGE_PS && edgePs >= timeOffsetPs - longestLeadPs)
  )
    return undefined;
  return `The pulse in this trace starts at ${Math.round(edgePs)} ps, which does not fit a time offset of ${timeOffsetPs} ps. If it is from another instrument, calibrate with traces in air and water.`;
}
