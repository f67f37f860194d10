export interface Medium {
  permittivity: number;
  /** In µS/cm. */
  bulkEc: number;
  rodLengthCm: number;
}

const RODS_START_PS = 850;
const FULL_SCALE = 4096;

/** From 0 to 1. Its steepest tangent runs from 0 at `startPs` to 1 at `startPs + risePs`. */
function edge(timePs: number, startPs: number, risePs: number): number {
  return (1 + Math.tanh((2 * (timePs - startPs)) / risePs - 1)) / 2;
}

/** A TDR trace in counts, with no noise. Its levels and edges are shaped after Acclima's plot of a TDR-315. */
export function waveformAt({ permittivity, bulkEc, rodLengthCm }: Medium, timePs: number): number {
  const index = Math.sqrt(permittivity);
  const travelPs = (rodLengthCm * index) / 0.015;
  const incident = 0.41;
  const alongRods = 0.135 + 0.93 / (index + 1);
  const risePs = 180 + 68 * index;
  // Salt drains the wave on its way, which lowers the trace and shrinks the reflection without moving it.
  const loss = (bulkEc * rodLengthCm) / (2250 * index);
  const sag = Math.exp(
    (-0.35 * loss * Math.min(Math.max(timePs - RODS_START_PS, 0), 2 * travelPs)) / travelPs,
  );
  const step = (0.17 + 0.17 * (1 - 1 / index) ** 1.5 + 0.03 * Math.tanh(index - 1)) * Math.exp(-0.7 * loss);
  const endPs = RODS_START_PS + travelPs;
  const afterPs = Math.max(0, timePs - endPs - risePs);
  const ringing =
    (0.05 / index ** 1.5) * Math.sin((2 * Math.PI * afterPs) / 2400) * Math.exp(-afterPs / 4000);
  const bump = 0.02 * (1 - 1 / index) * Math.exp(-(((timePs - 1080) / 90) ** 2));
  const level =
    incident * edge(timePs, 510, 170) +
    (alongRods - incident) * edge(timePs, RODS_START_PS - 30, 120 + 25 * index) +
    bump +
    (step * edge(timePs, endPs, risePs)) / Math.max(sag, 0.7) +
    0.22 * step * (1 - 2 / index) * edge(timePs, endPs + travelPs, 1.6 * risePs) +
    ringing * Math.exp(-loss);
  return FULL_SCALE * level * sag;
}
