import { seededRandom } from './random.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

export interface SoilState {
  vwc: number;
  temperatureC: number;
  /** In µS/cm. */
  poreEc: number;
  /** For air and water, which the soil equations do not cover. */
  permittivity?: number;
  bulkEc?: number;
}

export type Soil = (wallMs: number) => SoilState;

export function steadySoil(state: Partial<SoilState> = {}): Soil {
  return () => ({ vwc: 24.2, temperatureC: 25.5, poreEc: 392, ...state });
}

/** The share of a day's uptake that is over by this time of day, in UTC. Roots draw from 06:00 to 18:00. */
function uptakeShare(dayFraction: number): number {
  return (1 - Math.cos(2 * Math.PI * Math.min(Math.max(dayFraction - 0.25, 0), 0.5))) / 2;
}

const sunnyDays = (wallMs: number): number =>
  Math.floor(wallMs / DAY_MS) + uptakeShare((((wallMs / DAY_MS) % 1) + 1) % 1);

/**
 * Loam that is irrigated at `irrigatedMs`, and every `cycleMs` before and after. The water fills it past field capacity, and drains within two
 * days. Roots take the rest by day, less as it dries. Deeper down, water and heat arrive later and weaker.
 */
export function fieldSoil({
  depthCm,
  seed = 1,
  cycleMs = 4 * DAY_MS,
  irrigatedMs = 0,
}: {
  depthCm: number;
  seed?: number;
  cycleMs?: number;
  irrigatedMs?: number;
}): Soil {
  const fieldCapacity = 33 + seededRandom(seed)() - depthCm / 50;
  const wiltingPoint = 11;
  const excess = 8 * Math.exp(-depthCm / 80);
  const uptakePerDay = 0.115 * Math.exp(-depthCm / 70);
  const [arrivalMs, fillingMs, drainingMs] = [depthCm * 180_000, (1 + depthCm / 25) * HOUR_MS, 9 * HOUR_MS];
  const dampingDepthCm = 14;
  const dried = (filledMs: number, atMs: number): number =>
    wiltingPoint +
    (fieldCapacity - wiltingPoint) * Math.exp(-uptakePerDay * (sunnyDays(atMs) - sunnyDays(filledMs))) +
    excess * Math.exp(-(atMs - filledMs) / drainingMs);
  return (wallMs) => {
    const reachedMs =
      Math.floor((wallMs - irrigatedMs - arrivalMs) / cycleMs) * cycleMs + irrigatedMs + arrivalMs;
    const filled = (1 - Math.cos(Math.PI * Math.min(1, (wallMs - reachedMs) / fillingMs))) / 2;
    const vwc =
      filled < 1
        ? (1 - filled) * dried(reachedMs + fillingMs - cycleMs, wallMs) + filled * (fieldCapacity + excess)
        : dried(reachedMs + fillingMs, wallMs);
    // The surface is warmest at 14:00 UTC.
    const warmth =
      9 *
      Math.exp(-depthCm / dampingDepthCm) *
      Math.cos(2 * Math.PI * (wallMs / DAY_MS - 14 / 24) - depthCm / dampingDepthCm);
    return {
      // Most probes read a little wetter in warm soil.
      vwc: vwc + 0.03 * warmth,
      temperatureC: 19 - depthCm / 20 + warmth,
      // Salts stay behind as the soil dries.
      poreEc: 620 * Math.sqrt(fieldCapacity / vwc),
    };
  };
}

/** The inverse of what Acclima probes report: Topp's cubic when dry, then linear in the root. */
export function permittivityOf({ vwc, permittivity }: SoilState): number {
  if (permittivity !== undefined) return permittivity;
  if (vwc >= 40) return ((vwc + 36) / 15.2) ** 2;
  let [low, high] = [1, 25];
  while (high - low > 1e-4) {
    const middle = (low + high) / 2;
    if (100 * (-0.053 + 0.0292 * middle - 5.5e-4 * middle ** 2 + 4.3e-6 * middle ** 3) < vwc) low = middle;
    else high = middle;
  }
  return low;
}

/** Hilhorst's model, as Acclima probes use it. */
export function bulkEcOf(state: SoilState): number {
  return state.bulkEc ?? Math.max(0, (state.poreEc * (permittivityOf(state) - 4)) / 80);
}
