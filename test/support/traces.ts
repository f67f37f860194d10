import { analyze } from '../../gateway/acclima/analysis.js';
import { Capture } from '../../gateway/acclima/capture.js';
import { waveformAt } from '../../gateway/simulator/index.js';
import { seededRandom } from '../../gateway/simulator/random.js';

/** From air to saline water, on each rod length. */
export const MEDIA = [5, 10, 15].flatMap((rodLengthCm) =>
  [
    [1, 0],
    [2.4, 0],
    [5, 50],
    [13, 44],
    [20.8, 300],
    [40, 1000],
    [79.5, 0],
    [79.5, 933],
    [79.5, 3000],
  ].map(([permittivity, bulkEc]) => ({ permittivity, bulkEc, rodLengthCm })),
);

/** A capture straight from the simulator's trace, with ±2 counts of noise. `spoil` may change a read. */
export async function captureOf(medium, mode, seed = 1, spoil = (amplitude, _read) => amplitude) {
  const random = seededRandom(seed);
  const rods = { lengthCm: medium.rodLengthCm, timeOffsetPs: 830 };
  const read = async (timePs) =>
    spoil(Math.max(0, Math.round(waveformAt(medium, timePs) + 4 * random() - 2)), capture.reads);
  const capture = new Capture({ mode, startPs: 0, endPs: 19_995, stepPs: 5 }, rods, read);
  const trace = await capture.run();
  return { trace, reads: capture.reads, ...analyze(trace, rods) };
}
