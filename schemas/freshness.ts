/** How long a reading stands for the present. One missed poll is forgiven, and a long round may finish. */
export function staleAfterMs(intervalMs: number): number {
  return 2.5 * intervalMs + 10_000;
}
