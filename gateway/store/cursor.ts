import type { Reading, UplinkHealth } from '../../schemas/payloads.js';
import type { Clock } from '../support/clock.js';
import type { StoredDocument } from './documents.js';
import type { ReadingLog } from './reading-log.js';
import type { ReadingReader } from './reading-reader.js';

export interface Position {
  seq: number;
  dropped: number;
}

/** How far one receiver has acknowledged the log. After a power cut it may be behind, never ahead. */
export class Cursor {
  readonly #position: Position;

  constructor(
    private readonly log: ReadingLog,
    private readonly reader: ReadingReader,
    start: Position,
    private readonly stored?: StoredDocument<Position>,
  ) {
    this.#position = { ...start };
  }

  get seq(): number {
    return this.#position.seq;
  }

  /** Readings after `afterSeq`, which a sender with some in flight sets past the cursor. */
  read(limit: number, afterSeq = this.seq): Reading[] {
    return afterSeq >= this.log.lastSeq ? [] : this.reader.after(afterSeq, limit);
  }

  newest(): Reading | undefined {
    return this.read(1, this.log.lastSeq - 1)[0];
  }

  async waitForMore(signal: AbortSignal): Promise<void> {
    await this.log.appended.wait(signal);
  }

  /** Everything up to `seq` has been acknowledged. */
  confirm(seq: number): void {
    if (seq <= this.seq) return;
    this.#position.seq = seq;
    this.stored?.writeLater(this.#position);
  }

  /** `count` readings up to `seq` are being removed before they were sent. */
  skip(seq: number, count: number): void {
    this.#position.dropped += count;
    this.confirm(seq);
  }

  health(clock: Clock): Pick<UplinkHealth, 'backlog' | 'oldestAgeMs' | 'dropped'> {
    const [oldest] = this.read(1);
    return {
      backlog: oldest ? this.log.lastSeq - oldest.seq + 1 : 0,
      oldestAgeMs: oldest ? Math.max(0, Math.round(clock.wallMs() - Date.parse(oldest.time))) : null,
      dropped: this.#position.dropped,
    };
  }
}
