import { countIn, covers, type Ranges, withoutRange, withRanges } from '../support/ranges.js';
import type { StoredDocument } from './documents.js';

/** `count` includes those of format 1, which kept no list. */
export interface Refusals {
  count: number;
  seqs?: Ranges;
}

/** The readings that one receiver has refused for good, until they are sent again or removed. */
export class RefusalList {
  constructor(private readonly stored?: StoredDocument<Refusals>) {}

  get count(): number {
    return this.stored?.read()?.count ?? 0;
  }

  get seqs(): Ranges {
    return this.stored?.read()?.seqs ?? [];
  }

  /** False if it was known: a batch that is sent again after a failure meets its refused reading again. */
  add(seq: number): boolean {
    if (covers(this.seqs, seq)) return false;
    this.stored?.writeLater({ count: this.count + 1, seqs: withRanges(this.seqs, [[seq, seq]]) });
    return true;
  }

  /** `unlisted` is how many of those that only the count knows may be in this range. */
  remove(fromSeq: number, toSeq: number, unlisted = 0): void {
    const seqs = withoutRange(this.seqs, fromSeq, toSeq);
    const count = countIn(seqs) + Math.max(0, this.count - countIn(this.seqs) - unlisted);
    if (count !== this.count) this.stored?.writeLater({ count, seqs });
  }
}
