import { crc32 } from 'node:zlib';

type Value = string | number | null;

/** Of a row's values, in order. Signed, which SQLite stores in four bytes. It is part of the format. */
export function checksumOf(...values: Value[]): number {
  return crc32(values.join('\0')) | 0;
}

/** A row from before format 3 has no checksum. */
export function isSound(checksum: number | null, ...values: Value[]): boolean {
  return checksum === null || checksum === checksumOf(...values);
}

const LONGEST_MENDED_BYTES = 20_000;

/** The values as they were before one bit of their text flipped, if that is all that happened. */
export function mendOneBit(checksum: number, values: Buffer[]): string[] | undefined {
  const bytes = Buffer.concat(
    values.flatMap((value, index) => (index > 0 ? [Buffer.of(0), value] : [value])),
  );
  if (bytes.length > LONGEST_MENDED_BYTES) return undefined;
  const [bit] = bitsThatMend(bytes, () => (crc32(bytes) | 0) === checksum);
  if (bit === undefined) return undefined;
  flipBit(bytes, bit);
  return bytes.toString().split('\0');
}

/** Each bit whose flip alone makes the bytes whole. They are left as they were. */
export function* bitsThatMend(bytes: Buffer, isWhole: () => boolean): Generator<number> {
  for (let bit = 0; bit < 8 * bytes.length; bit++) {
    flipBit(bytes, bit);
    const mends = isWhole();
    flipBit(bytes, bit);
    if (mends) yield bit;
  }
}

export function flipBit(bytes: Buffer, bit: number): void {
  bytes.writeUInt8(bytes.readUInt8(bit >> 3) ^ (1 << (bit & 7)), bit >> 3);
}

/** The columns that each small table's checksum covers: all but a journal's id, which SQLite chooses. */
export const CHECKED_COLUMNS = {
  documents: ['name', 'body'],
  sensors: ['id', 'name', 'last_seq', 'place'],
  sources: ['id', 'sensor', 'description'],
  journal: ['kind', 'key', 'body'],
};
