import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { bitsThatMend, flipBit } from './checksum.js';

// The layout is SQLite's: https://www.sqlite.org/fileformat.html#the_write_ahead_log
const HEADER = { bytes: 32, pageBytesAt: 8, saltAt: 16, sumsAt: 24 };
const FRAME = { headBytes: 24, commitAt: 4, saltAt: 8, sumsAt: 16 };

type Sums = [number, number];

/** The log's header, or a frame, which holds one page. */
interface Part {
  bytes: Buffer;
  /** `one-bit-off` where it is not known which bit. */
  state: 'whole' | 'mended' | 'one-bit-off' | 'broken';
  endsCommit: boolean;
}

/**
 * SQLite takes the first bad frame for the end of the log, as after a power cut. It then drops every later commit
 * without a word, and lays the older pages over a database that may already have newer ones.
 * `torn`: the last commit is bad, and nothing tells whether it was ever finished.
 */
export function stateOfLog(database: string): 'sound' | 'torn' | 'spoilt' {
  let firstBad: Part | undefined;
  let [commitsSince, followsCommit] = [0, false];
  for (const part of partsOf(`${database}-wal`)) {
    if (!firstBad && part.state === 'whole') continue;
    firstBad ??= part;
    // A commit is on disk before the next begins, so a power cut tears only the last, and by more than one bit.
    if (followsCommit && part.state === 'whole') return 'spoilt';
    followsCommit = part.endsCommit;
    if (part.endsCommit) commitsSince++;
    if (part.bytes.length === HEADER.bytes || commitsSince > (firstBad.state === 'broken' ? 1 : 0))
      return 'spoilt';
  }
  return commitsSince > 0 ? 'torn' : 'sound';
}

/** Leaves out only the bad frames, so that a rescue finds what was committed after them. In place, for a full disk's sake. */
export function salvageLog(database: string): void {
  const path = `${database}-wal`;
  const file = openSync(path, 'r+');
  let [sums, length]: [Sums | undefined, number] = [undefined, 0];
  try {
    for (const { bytes, state } of partsOf(path)) {
      if (state !== 'whole' && state !== 'mended') continue;
      if (sums) {
        sums = frameSums(bytes, sums);
        bytes.writeUInt32BE(sums[0], FRAME.sumsAt);
        bytes.writeUInt32BE(sums[1], FRAME.sumsAt + 4);
      } else sums = sumsAt(bytes, HEADER.sumsAt);
      length += writeSync(file, bytes, 0, bytes.length, length);
    }
    if (length > 0) ftruncateSync(file, length);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
  // SQLite would delete a log that it cannot read.
  if (length === 0) renameSync(path, `${path}.unreadable`);
  // It indexes the frames as they were.
  rmSync(`${database}-shm`, { force: true });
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
    yield { bytes: header, state: isWhole() ? 'whole' : mendOneBit(header, isWhole), endsCommit: false };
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
  let seed = sumsAt(header, HEADER.sumsAt);
  /** After a bad frame, in case it is only its stored sums that are wrong. */
  let otherSeed: Sums | undefined;
  return (bytes) => {
    // Frames with another salt are left over from before the log began anew.
    const isCurrent = (): boolean => salt.compare(bytes, FRAME.saltAt, FRAME.sumsAt) === 0;
    const follows = (sums: Sums | undefined): boolean =>
      !!sums && isCurrent() && areEqual(frameSums(bytes, sums), sumsAt(bytes, FRAME.sumsAt));
    const isWhole = (): boolean => follows(seed) || follows(otherSeed);
    const state = isWhole() ? 'whole' : otherSeed ? 'broken' : mendOneBit(bytes, isWhole);
    otherSeed = state === 'whole' || state === 'mended' ? undefined : frameSums(bytes, seed);
    seed = sumsAt(bytes, FRAME.sumsAt);
    return { bytes, state, endsCommit: isCurrent() && bytes.readUInt32BE(FRAME.commitAt) > 0 };
  };
}

/** The sums are weak, so that any of several bits may explain a fault. Then the bytes are left as they are. */
function mendOneBit(bytes: Buffer, isWhole: () => boolean): Part['state'] {
  const [bit, another] = bitsThatMend(bytes, isWhole);
  if (bit === undefined) return 'broken';
  if (another !== undefined) return 'one-bit-off';
  flipBit(bytes, bit);
  return 'mended';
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
