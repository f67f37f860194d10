import type { Report, StoreHealth } from '../../schemas/payloads.js';
import { messageOf, systemCodeOf } from '../support/errors.js';
import type { StoredDocument } from './documents.js';
import type { LogEntry, ReadingLog } from './reading-log.js';
import type { SeqGuard } from './seq-guard.js';

const MAX_UNSAVED = 10_000;

/** Numbers readings and commits them. While the disk refuses, it holds them in memory and tries again. */
export class Recording {
  #lastSeq: number;
  #unsaved: LogEntry[] = [];
  #failure: unknown;

  constructor(
    private readonly log: ReadingLog,
    private readonly guard: SeqGuard,
    /** `upTo`: the highest `seq` whose loss is in the count. */
    private readonly losses: StoredDocument<{ count: number; upTo: number }>,
    private readonly report: Report,
  ) {
    this.#lastSeq = Math.max(log.lastSeq, guard.spent);
  }

  get nextSeq(): number {
    return this.#lastSeq + 1;
  }

  /** The entry's `seq` must be `nextSeq`. */
  add(entry: LogEntry): void {
    this.#lastSeq = entry.reading.seq;
    this.guard.reserve(this.#lastSeq);
    this.#unsaved.push(entry);
    // After a failure the regular `retry` does the writing, so that polls are not slowed.
    if (this.#failure === undefined) this.retry();
    if (this.#failure === undefined) return;
    // The reading goes out on `state` all the same, so its number must never be used again.
    this.guard.spend(this.#lastSeq);
    if (this.#unsaved.length > MAX_UNSAVED) this.countLost(1, this.#unsaved.shift()?.reading.seq ?? 0);
  }

  /** Leaves a gap, where it is not known how far `seq` had got. */
  skipTo(seq: number): void {
    this.#lastSeq = Math.max(this.#lastSeq, seq);
    this.guard.spend(this.#lastSeq);
    this.countLost(0, this.#lastSeq);
  }

  get failure(): unknown {
    return this.#failure;
  }

  /** Counts readings that were only in memory when the last run ended. */
  countLostAtStart(): void {
    const accountedFor = Math.max(this.log.lastSeq, this.losses.read()?.upTo ?? 0);
    if (this.guard.spent > accountedFor) this.countLost(this.guard.spent - accountedFor, this.guard.spent);
  }

  countLost(count: number, upTo: number): void {
    this.losses.writeLater({ count: (this.losses.read()?.count ?? 0) + count, upTo });
  }

  retry(): void {
    if (this.#unsaved.length === 0) return;
    const wasFailing = this.#failure !== undefined;
    try {
      this.log.append(this.#unsaved);
      this.guard.noteCommitted(this.log.lastSeq);
      this.#unsaved = [];
      this.#failure = undefined;
      if (wasFailing)
        this.report({ type: 'store-recovered', level: 'info', message: 'The disk takes readings again.' });
    } catch (error) {
      this.#failure = error;
      if (!wasFailing) this.report({ type: 'store-failing', level: 'error', message: this.#explain() });
    }
  }

  health(): Pick<StoreHealth, 'state' | 'error' | 'lastSeq' | 'unsaved' | 'lost'> {
    const failing = this.#failure !== undefined;
    return {
      state: !failing ? 'ok' : this.#diskIsFull() ? 'full' : 'failing',
      ...(failing && { error: this.#explain() }),
      lastSeq: this.#lastSeq,
      unsaved: this.#unsaved.length,
      lost: this.losses.read()?.count ?? 0,
    };
  }

  #diskIsFull(): boolean {
    return systemCodeOf(this.#failure) === 'SQLITE_FULL';
  }

  #explain(): string {
    const cause = this.#diskIsFull()
      ? 'The disk is full. Free some space.'
      : `The store cannot be written (${messageOf(this.#failure)}). Check the disk and its free space.`;
    return `${cause} Until then the newest ${MAX_UNSAVED} readings are held in memory, and a restart loses them.`;
  }
}
