import type { Flag } from '../../schemas/payloads.js';
import { checksumOf } from './checksum.js';

/** A reading as it is stored. */
export interface Row {
  seq: number;
  sensor: number;
  source: number;
  time: number;
  raw: string;
  vals: string;
  flags: string | null;
  /** By how much `time` has been corrected. */
  shift: number | null;
  checksum: number | null;
  /** The sum of the steps of the clock, since the boot, that `time` takes account of. */
  stepped: number | null;
}

export const INSERT_ROW =
  'INTO readings VALUES (:seq, :sensor, :source, :time, :raw, :vals, :flags, :shift, :checksum, :stepped)';

function checksumOfRow({
  seq,
  sensor,
  source,
  time,
  raw,
  vals,
  flags,
  shift,
  stepped,
}: Omit<Row, 'checksum'>): number {
  // Rows of format 3 have no `stepped`.
  return stepped === null
    ? checksumOf(seq, sensor, source, time, raw, vals, flags, shift)
    : checksumOf(seq, sensor, source, time, raw, vals, flags, shift, stepped);
}

export function sealed(row: Omit<Row, 'checksum'>): Row {
  return { ...row, checksum: checksumOfRow(row) };
}

export function isSoundRow(row: Row): boolean {
  // One flipped bit can move a checksum into the column before it. Rows of format 1 have nothing there.
  return row.checksum === null
    ? row.shift === null && row.stepped === null
    : row.checksum === checksumOfRow(row);
}

export function flagsIn({ flags }: Pick<Row, 'flags'>): Flag[] {
  return flags ? (JSON.parse(flags) as Flag[]) : [];
}
