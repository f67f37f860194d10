import { seededRandom } from './random.js';

const DAY_MS = 86_400_000;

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

/** Loam that is irrigated at every multiple of `cycleMs`. Deeper down, water and heat arrive later and weaker. */
export function fieldSoil({
  depthCm,
  seed = 1,
  cycleMs = 4 * DAY_MS,
}: {
  depthCm: number;
  seed?: number;
  cycleMs?: number;
}): Soil {
  const wettest = 34 + seededRandom(seed)() - depthCm / 25;
  const swing = 20 * Math.exp(-depthCm / 90);
  const wettingShare = 0.02 + depthCm / 1500;
  const dampingDepthCm = 14;
  return (wallMs) => {
    const phase = (((wallMs / cycleMs - depthCm / 2000) % 1) + 1) % 1;
    const dryness =
      phase < wettingShare
        ? (1 + Math.cos((Math.PI * phase) / wettingShare)) / 2
        : (1 - Math.exp((-1.2 * (phase - wettingShare)) / (1 - wettingShare))) / (1 - Math.exp(-1.2));
    // The surface is warmest at 14:00 UTC.
    const angle = 2 * Math.PI * (wallMs / DAY_MS - 14 / 24) - depthCm / dampingDepthCm;
    const vwc = wettest - swing * dryness;
    // Salts stay behind as the soil dries.
    return {
      vwc,
      temperatureC: 19 - depthCm / 20 + 9 * Math.exp(-depthCm / dampingDepthCm) * Math.cos(angle),
      poreEc: 620 * Math.sqrt(wettest / vwc),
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
