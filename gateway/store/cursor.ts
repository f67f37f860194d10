import type { Reading, UplinkHealth } from '../../schemas/payloads.js';
import type { Clock } from '../support/clock.js';
import { countIn, covers, type Ranges, withoutRange, withRanges } from '../support/ranges.js';
import type { StoredDocument } from './documents.js';
import type { ReadingLog } from './reading-log.js';
import type { ReadingReader } from './reading-reader.js';
import { RefusalList } from './refusal-list.js';

export interface Position {
  seq: number;
  dropped: number;
  /** Readings behind the cursor that an operator wants sent again. */
  again?: Ranges;
  holds?: Hold[];
}

/** One sensor's readings that wait behind the cursor, because the receiver takes only the others. */
export interface Hold {
  sensor: string;
  /** Those after this one are held, up to `lastSeq`. */
  afterSeq: number;
  lastSeq: number;
  count: number;
  reason: string;
}

/** How far one receiver has acknowledged the log. After a power cut it may be behind, never ahead. */
export class Cursor {
  readonly #position: Position;

  constructor(
    private readonly log: ReadingLog,
    private readonly reader: ReadingReader,
    start: Position,
    private readonly stored?: StoredDocument<Position>,
    readonly refusals = new RefusalList(),
  ) {
    this.#position = { ...start };
  }

  get seq(): number {
    return this.#position.seq;
  }

  /** The receiver needs no reading up to this one. */
  get doneUpTo(): number {
    return Math.min(this.passedUpTo, ...this.holds.map(({ afterSeq }) => afterSeq));
  }

  /** Up to this one it needs none but those that are held. */
  get passedUpTo(): number {
    return Math.min(this.seq, (this.#position.again?.[0]?.[0] ?? Infinity) - 1);
  }

  /** How many of `seqs`, the oldest in the log, the receiver lacks; and how to say that they are gone. */
  lacking(seqs: number[]): { count: number; giveUp(): void } {
    const upTo = seqs.at(-1) ?? 0;
    const held = this.holds
      .filter(({ afterSeq }) => afterSeq < upTo)
      .map((hold) => ({
        hold,
        gone: this.read(seqs.length, hold.afterSeq).filter(
          ({ seq, sensor }) => sensor === hold.sensor && seq <= Math.min(upTo, hold.lastSeq, this.seq),
        ).length,
      }));
    const owed = withRanges(withoutRange(this.refusals.seqs, upTo + 1, Infinity), [
      ...(this.#position.again ?? []),
      [this.seq + 1, Infinity],
    ]);
    const count = held.reduce((sum, { gone }) => sum + gone, seqs.filter((seq) => covers(owed, seq)).length);
    const giveUp = (): void => {
      for (const { hold, gone } of held) {
        const rest = { ...hold, afterSeq: upTo, count: Math.max(0, hold.count - gone) };
        this.hold(hold.sensor, upTo < hold.lastSeq ? rest : undefined);
      }
      this.refusals.remove(1, upTo);
      this.#position.again &&= withoutRange(this.#position.again, 1, upTo);
      if (count > 0) this.drop(count);
      this.confirm(upTo);
    };
    return { count, giveUp };
  }

  get holds(): Hold[] {
    return this.#position.holds ?? [];
  }

  /** Sets a sensor's hold, or ends it. */
  hold(sensor: string, hold: Hold | undefined): void {
    this.#position.holds = [...this.holds.filter((each) => each.sensor !== sensor), ...(hold ? [hold] : [])];
    this.stored?.writeLater(this.#position);
  }

  /** Changes when readings that were already read have had their time corrected. */
  get revision(): number {
    return this.log.revision;
  }

  /** Readings after `afterSeq`, which a sender with some in flight sets past the cursor. */
  read(limit: number, afterSeq = this.seq): Reading[] {
    return afterSeq >= this.log.lastSeq ? [] : this.reader.after(afterSeq, limit);
  }

  newest(): Reading | undefined {
    return this.read(1, this.log.lastSeq - 1)[0];
  }

  async waitForMore(signal: AbortSignal, limit?: { clock: Clock; ms: number }): Promise<void> {
    await this.log.appended.wait(signal, limit);
  }

  /** Everything up to `seq` has been acknowledged. */
  confirm(seq: number): void {
    if (seq <= this.seq) return;
    this.#position.seq = seq;
    this.stored?.writeLater(this.#position);
  }

  /** `count` readings will never reach the receiver. */
  drop(count: number): void {
    this.#position.dropped += count;
    this.stored?.writeLater(this.#position);
  }

  /** Sends a range again, or what was refused, and says how many that is. Those ahead of the cursor are on their way already. */
  resend(range?: Ranges[number]): number {
    const firstSeq = this.read(1, 0)[0]?.seq ?? Infinity;
    const stored = withoutRange(range ? [range] : this.refusals.seqs, 0, firstSeq - 1);
    const passed = withoutRange(stored, this.seq + 1, Infinity);
    const [fromSeq, toSeq] = range ?? [1, Infinity];
    this.refusals.remove(fromSeq, toSeq, range ? countIn(passed) : 0);
    this.#position.again = withRanges(this.#position.again ?? [], passed);
    this.stored?.write(this.#position);
    this.log.appended.wake();
    return countIn(passed);
  }

  /** The next readings to send again, and how to say that the receiver has answered for them. */
  readAgain(limit: number): { readings: Reading[]; done(): void } | undefined {
    const [from, to = 0] = this.#position.again?.[0] ?? [];
    if (from === undefined) return undefined;
    const readings = this.read(limit, from - 1).filter(({ seq }) => seq <= to);
    const done = (): void => {
      this.#position.again = withoutRange(this.#position.again ?? [], from, readings.at(-1)?.seq ?? to);
      this.stored?.writeLater(this.#position);
    };
    return { readings, done };
  }

  health(clock: Clock): Pick<UplinkHealth, 'backlog' | 'oldestAgeMs' | 'dropped' | 'refused'> {
    const [oldest] = this.read(1);
    const [waiting = oldest] =
      this.holds.length > 0 ? this.read(1, Math.min(...this.holds.map(({ afterSeq }) => afterSeq))) : [];
    return {
      backlog:
        (oldest ? this.log.lastSeq - oldest.seq + 1 : 0) +
        countIn(this.#position.again ?? []) +
        this.holds.reduce((sum, { count }) => sum + count, 0),
      oldestAgeMs: waiting ? Math.max(0, Math.round(clock.wallMs() - Date.parse(waiting.time))) : null,
      dropped: this.#position.dropped,
      refused: this.refusals.count,
    };
  }
}
