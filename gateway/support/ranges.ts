/** Whole numbers as sorted runs, each with both its ends. */
export type Ranges = [from: number, to: number][];

export function withRanges(ranges: Ranges, more: Ranges): Ranges {
  const merged: Ranges = [];
  for (const [from, to] of [...ranges, ...more].sort(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to);
    else if (from <= to) merged.push([from, to]);
  }
  return merged;
}

export function withoutRange(ranges: Ranges, first: number, last: number): Ranges {
  return ranges
    .flatMap(
      ([from, to]): Ranges => [
        [from, Math.min(to, first - 1)],
        [Math.max(from, last + 1), to],
      ],
    )
    .filter(([from, to]) => from <= to && from < Infinity);
}

export function covers(ranges: Ranges, first: number, last = first): boolean {
  return ranges.some(([from, to]) => from <= first && last <= to);
}

export function countIn(ranges: Ranges): number {
  return ranges.reduce((sum, [from, to]) => sum + to - from + 1, 0);
}
