import { GatewayError } from '../support/errors.js';
import { round } from '../support/quantity.js';
import { analyze, type Rods, travelTimePs } from './analysis.js';
import { Curve, type Trace } from './trace.js';

/** Of the widest gap between the two traces. */
const PARTING_SHARE = 0.12;
/** An effective length further than this from the rods' own points to a mix-up. */
const MOST_LENGTH_ERROR = 0.25;

/** Malmberg and Maryott (1956), from 0 to 100 °C. */
export function waterPermittivity(celsius: number): number {
  return 87.74 - 0.40008 * celsius + 9.398e-4 * celsius ** 2 - 1.41e-6 * celsius ** 3;
}

/** Both traces are the same until the step enters the rods, which gives a rough offset with no guess. */
function partingPs(air: Trace, water: Trace): number | undefined {
  const [inAir, inWater] = [air, water].map((trace) => Curve.through(trace).smoothed(30)) as [Curve, Curve];
  const times = inAir.times(inWater.startPs, inWater.endPs);
  const gapAt = (time: number): number => inAir.at(time) - inWater.at(time);
  const widest = times.reduce((most, time) => Math.max(most, gapAt(time)), 0);
  const widestPs = times.find((time) => gapAt(time) === widest) ?? 0;
  // Backwards, since a small shift in time makes a brief gap at the incident edge.
  return widest > 0
    ? (times.findLast((time) => time < widestPs && gapAt(time) < PARTING_SHARE * widest) ?? times[0])
    : undefined;
}

/** The offset and the effective length with which air reads 1, and water what it has at this temperature. */
export function calibrateRods(air: Trace, water: Trace, lengthCm: number, waterCelsius: number): Rods {
  const refuse = (cause: string): never => {
    throw new GatewayError(
      'bad-response',
      `${cause} Check that --air and --water are whole traces of this probe, the right way round, and check --rod-length.`,
    );
  };
  if (Math.min(air.timePs.length, water.timePs.length) < 10)
    refuse('A calibration trace has too few points.');
  const timeOffsetPs =
    partingPs(air, water) ?? refuse('The trace in air nowhere lies above the one in water.');
  const [airPs = 0, waterPs = 0] = Object.entries({ air, water }).map(
    ([medium, trace]) =>
      analyze(trace, { lengthCm, timeOffsetPs }).tangents?.reflectionPs ??
      refuse(`The trace in ${medium} shows no reflection from the ends of the rods.`),
  );
  const effectiveCm =
    (waterPs - airPs) / (travelTimePs(1, waterPermittivity(waterCelsius)) - travelTimePs(1, 1));
  if (Math.abs(effectiveCm / lengthCm - 1) > MOST_LENGTH_ERROR)
    refuse(`These traces give rods of ${round(effectiveCm, 1)} cm, not ${lengthCm} cm.`);
  return { lengthCm: round(effectiveCm, 2), timeOffsetPs: round(airPs - travelTimePs(effectiveCm, 1), 0) };
}
