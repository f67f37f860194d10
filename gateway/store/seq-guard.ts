import { closeSync, constants, fsyncSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { checksumOf } from './checksum.js';

/** Reserving in blocks saves a write for every reading. */
export const BLOCK = 1000;

const checksumText = (numbers: string): string => String(checksumOf(numbers) >>> 0).padStart(10, '0');

/**
 * Keeps `seq` from going back when the database cannot. The file has a fixed length and is overwritten in
 * place, which works on a full disk too.
 */
export class SeqGuard {
  /** No `seq` above this was ever given out. */
  reserved: number;
  /** Every `seq` up to this was given out, whether or not the database has it. */
  spent: number;
  /** The highest `seq` that the database is known to have had. */
  committed: number;
  /** Its numbers could not be trusted, and are zero. */
  readonly wasDamaged: boolean;
  readonly #file: number;

  constructor(folder: string) {
    this.#file = openSync(join(folder, 'gateway.seq'), constants.O_RDWR | constants.O_CREAT);
    const text = readFileSync(this.#file, 'latin1');
    // Format 1 wrote no checksum.
    const [, numbers = '', checksum] = /^(\d{16} \d{16} \d{16})(?: (\d{10}))?\n$/.exec(text) ?? [];
    this.wasDamaged =
      text !== '' && (numbers === '' || (checksum !== undefined && checksum !== checksumText(numbers)));
    [this.reserved = 0, this.spent = 0, this.committed = 0] = this.wasDamaged
      ? []
      : numbers.split(' ').map(Number);
  }

  reserve(seq: number): void {
    if (seq <= this.reserved) return;
    this.reserved = seq + BLOCK;
    this.#save();
  }

  /** Whether a database that ends at `lastSeq` is older than this file: deleted, copied back by hand, or without its log. */
  isAheadOf(lastSeq: number): boolean {
    return Math.max(lastSeq, this.spent) < Math.max(this.committed, this.reserved - BLOCK - 1);
  }

  /** Not synced: it matters only if the database loses what it has already synced. */
  noteCommitted(seq: number): void {
    this.committed = seq;
    this.#save({ sync: false });
  }

  spend(seq: number): void {
    this.spent = Math.max(this.spent, seq);
    this.#save();
  }

  close(): void {
    closeSync(this.#file);
  }

  #save({ sync } = { sync: true }): void {
    try {
      const numbers = [this.reserved, this.spent, this.committed].map((number) =>
        String(number).padStart(16, '0'),
      );
      writeSync(this.#file, `${numbers.join(' ')} ${checksumText(numbers.join(' '))}\n`, 0);
      if (sync) fsyncSync(this.#file);
    } catch {
      // A disk that refuses even this also refuses readings, and that is reported.
    }
  }
}
