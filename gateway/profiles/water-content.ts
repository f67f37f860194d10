/** Coefficients from the constant term upward. */
export function polynomial(coefficients: readonly number[], x: number): number {
  return coefficients.reduceRight((sum, coefficient) => sum * x + coefficient, 0);
}

/** Topp, Davis and Annan (1980), in percent. */
export function toppVwc(permittivity: number): number {
  return polynomial([-5.3, 2.92, -5.5e-2, 4.3e-4], permittivity);
}

/** A fit to what Acclima probes report: Topp when dry, then linear in travel time. The two meet at 25. */
export function acclimaVwc(permittivity: number): number {
  const vwc = permittivity < 25 ? toppVwc(permittivity) : 15.2 * Math.sqrt(permittivity) - 36;
  return Math.min(Math.max(vwc, 0), 100);
}
