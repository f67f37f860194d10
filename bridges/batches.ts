/** Cuts a list, in order, into parts whose JSON stays within `maxBytes`. An item that is larger alone gets its own. */
export function bySize<T>(items: T[], maxBytes: number): T[][] {
  const parts: T[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    const size = Buffer.byteLength(JSON.stringify(item)) + 1;
    if (bytes + size > maxBytes) {
      parts.push([]);
      bytes = 1;
    }
    parts.at(-1)?.push(item);
    bytes += size;
  }
  return parts;
}
