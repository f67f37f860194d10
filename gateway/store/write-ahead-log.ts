import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { bitsThatMend, flipBit } from './checksum.js';

// The layout is SQLite's: https://www.sqlite.org/fileformat.html#the_write_ahead_log
const HEADER = { bytes: 32, pageBytesAt: 8, saltAt: 16, sumsAt: 24 };
const FRAME = { headBytes: 24, commitAt: 4, saltAt: 8, sumsAt: 16 };

type Sums = [number, number];

/** The log's header, or a frame, which holds one page. */
interface Part {
  bytes: Buffer;
  /** As it is now: it may have been mended. */
  isSound: boolean;
  /** It was surely written whole, and is not as it was. */
  isSpoilt: boolean;
}

/**
 * SQLite takes the first bad frame for the end of the log, as after a power cut. It then drops every later commit
 * without a word, and lays the older pages over a database that may already have newer ones.
 */
export function isLogSpoilt(database: string): boolean {
  for (const { isSpoilt } of partsOf(`${database}-wal`)) if (isSpoilt) return true;
  return false;
}

/** Leaves out only the bad frames, so that a rescue finds what was committed after them. */
export function salvageLog(database: string): void {
  const [path, partial] = [`${database}-wal`, `${database}-wal.partial`];
  const file = openSync(partial, 'w');
  try {
    let sums: Sums | undefined;
    for (const { bytes, isSound } of partsOf(path)) {
      if (!isSound) continue;
      const copy = Buffer.from(bytes);
      if (sums) {
        sums = frameSums(bytes, sums);
        copy.writeUInt32BE(sums[0], FRAME.sumsAt);
        copy.writeUInt32BE(sums[1], FRAME.sumsAt + 4);
      } else sums = sumsAt(bytes, HEADER.sumsAt);
      writeFileSync(file, copy);
    }
    fsyncSync(file);
    // It indexes the old frames.
    rmSync(`${database}-shm`, { force: true });
    if (sums) renameSync(partial, path);
  } finally {
    closeSync(file);
    rmSync(partial, { force: true });
  }
}

function* partsOf(path: string): Generator<Part> {
  if (!existsSync(path)) return;
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const read = (at: number, length: number): Buffer => {
      const bytes = Buffer.alloc(length);
      readSync(file, bytes, 0, length, at);
      return bytes;
    };
    // The header is on disk before any frame is written.
    if (size <= HEADER.bytes) return;
    const header = read(0, HEADER.bytes);
    const isWhole = (): boolean =>
      header.readUInt32BE(HEADER.pageBytesAt) > 0 &&
      areEqual(summed(header.subarray(0, HEADER.sumsAt), [0, 0]), sumsAt(header, HEADER.sumsAt));
    const isSpoilt = !isWhole();
    if (isSpoilt) mendOneBit(header, isWhole);
    yield { bytes: header, isSound: isWhole(), isSpoilt };
    if (!isWhole()) return;
    const frameBytes = FRAME.headBytes + header.readUInt32BE(HEADER.pageBytesAt);
    const check = frameChecker(header);
    for (let at = HEADER.bytes; at + frameBytes <= size; at += frameBytes) yield check(read(at, frameBytes));
  } finally {
    closeSync(file);
  }
}

/** Takes the frames in order, since each one's sums go on from those before it. */
function frameChecker(header: Buffer): (bytes: Buffer) => Part {
  const salt = header.subarray(HEADER.saltAt, HEADER.sumsAt);
  let before = { seeds: [sumsAt(header, HEADER.sumsAt)], isSound: true, endsCommit: true };
  let isBroken = false;
  return (bytes) => {
    // Frames with another salt are left over from before the log began anew.
    const isCurrent = (): boolean => salt.compare(bytes, FRAME.saltAt, FRAME.sumsAt) === 0;
    const isWhole = (): boolean =>
      isCurrent() &&
      before.seeds.some((seed) => areEqual(frameSums(bytes, seed), sumsAt(bytes, FRAME.sumsAt)));
    const wasWhole = isWhole();
    // A power cut tears only the last commit, and by more than one bit.
    const isSpoilt = wasWhole ? isBroken && before.endsCommit : before.isSound && mendOneBit(bytes, isWhole);
    const isSound = wasWhole || isWhole();
    isBroken ||= !isSound;
    before = {
      // Of a bad frame, either the page or the stored sums may be right.
      seeds: [sumsAt(bytes, FRAME.sumsAt), ...(isSound ? [] : [frameSums(bytes, before.seeds[0] ?? [0, 0])])],
      isSound,
      endsCommit: isCurrent() && bytes.readUInt32BE(FRAME.commitAt) > 0,
    };
    return { bytes, isSound, isSpoilt };
  };
}

/** Says whether one flipped bit explains it. The sums are weak, so several may; then it is left as it is. */
function mendOneBit(bytes: Buffer, isWhole: () => boolean): boolean {
  const [bit, another] = bitsThatMend(bytes, isWhole);
  if (bit !== undefined && another === undefined) flipBit(bytes, bit);
  return bit !== undefined;
}

function frameSums(frame: Buffer, seed: Sums): Sums {
  return summed(frame.subarray(FRAME.headBytes), summed(frame.subarray(0, FRAME.saltAt), seed));
}

/** Over words in the computer's own byte order, as SQLite writes them. */
function summed(bytes: Buffer, [first, second]: Sums): Sums {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  let [even, odd] = [first | 0, second | 0];
  for (let at = 0; at < words.length; at += 2) {
    even = (even + (words[at] ?? 0) + odd) | 0;
    odd = (odd + (words[at + 1] ?? 0) + even) | 0;
  }
  return [even >>> 0, odd >>> 0];
}

const sumsAt = (bytes: Buffer, at: number): Sums => [bytes.readUInt32BE(at), bytes.readUInt32BE(at + 4)];
const areEqual = (a: Sums, b: Sums): boolean => a[0] === b[0] && a[1] === b[1];
