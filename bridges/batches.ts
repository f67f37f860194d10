/** Cuts a list, in order, into parts that weigh `most` at most. An item that is heavier alone gets its own. */
export function byWeight<T>(items: T[], most: number, weightOf: (item: T) => number): T[][] {
  const parts: T[][] = [];
  let weight = Infinity;
  for (const item of items) {
    const own = weightOf(item);
    if (weight + own > most) {
      parts.push([]);
      weight = 0;
    }
    parts.at(-1)?.push(item);
    weight += own;
  }
  return parts;
}
