import type { Report, StoreHealth } from '../../schemas/payloads.js';
import { type Clock, isoNow } from '../support/clock.js';
import { countIn, covers, type Ranges, withRanges } from '../support/ranges.js';
import type { StoredDocument } from './documents.js';

/** Long enough for someone who looks once a week. */
const SHOWN_MS = 7 * 86_400_000;
const COUNT_EVERY_MS = 600_000;

export interface Damage {
  cause: string;
  /** Missing until it has been reported. */
  time?: string;
  /** Time of running, since damage is often found at a boot whose clock is about to leap. */
  shownMs?: number;
  /** The readings that were found to be not what was written. */
  readings: Ranges;
}

/** What the disk has spoilt. It is kept in the store, so that `health` still tells after a restart. */
export class DamageRecord {
  #countedMs: number;

  constructor(
    private readonly stored: StoredDocument<Damage>,
    private readonly clock: Clock,
    private readonly report: Report,
  ) {
    this.#countedMs = clock.monotonicMs();
  }

  note(cause: string, readings: Ranges = []): void {
    const before = this.stored.read();
    const causes = before && !before.time ? `${before.cause} ${cause}`.slice(0, 1000) : cause;
    this.stored.writeLater({ cause: causes, readings: withRanges(before?.readings ?? [], readings) });
  }

  /** False if it was known. */
  noteReading(seq: number): boolean {
    const before = this.stored.read();
    if (covers(before?.readings ?? [], seq)) return false;
    this.note(`Reading ${seq} is not what was written, and is passed over.`, [[seq, seq]]);
    return true;
  }

  /** Call once there is someone to hear it, and regularly from then on. */
  reportNews(): void {
    const damage = this.stored.read();
    if (!damage || !isShown(damage)) return;
    if (damage.time) this.#countTimeShown(damage);
    else this.#announce(damage);
  }

  health(): Pick<StoreHealth, 'damaged' | 'warning'> {
    const damage = this.stored.read();
    if (!damage) return {};
    return { damaged: countIn(damage.readings), ...(isShown(damage) && { warning: advice(damage) }) };
  }

  #announce(damage: Damage): void {
    this.#countedMs = this.clock.monotonicMs();
    this.stored.write({ ...damage, time: isoNow(this.clock) });
    this.report({ type: 'store-damaged', level: 'error', message: advice(damage) });
  }

  #countTimeShown(damage: Damage): void {
    const elapsedMs = Math.round(this.clock.monotonicMs() - this.#countedMs);
    if (elapsedMs < COUNT_EVERY_MS) return;
    this.#countedMs += elapsedMs;
    this.stored.writeLater({ ...damage, shownMs: (damage.shownMs ?? 0) + elapsedMs });
  }
}

const isShown = ({ shownMs = 0 }: Damage): boolean => shownMs < SHOWN_MS;

function advice({ cause }: Damage): string {
  return `${cause} Check the disk or card, and which sensor has which name.`;
}
