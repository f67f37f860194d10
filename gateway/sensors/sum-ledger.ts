import type { Probe } from './site.js';
import type { Records } from './site-store.js';

const PREFIX = 'sums/';

/** Knows whether each reset of a probe's sums, such as a rain gauge's, has ended in a reading. */
export class SumLedger {
  readonly #reset = new Set<string>();
  readonly #lost: Set<string>;

  constructor(private readonly records: Records) {
    const stored = records.under<{ key: string; owed: boolean }>(PREFIX);
    this.#lost = new Set(stored.filter(({ owed }) => owed).map(({ key }) => key));
  }

  /** Call before the command goes out, so that it is known after a power cut too. */
  noteReset({ key }: Probe): void {
    if (this.#reset.has(key)) this.#lost.add(key);
    this.#reset.add(key);
    this.records.writeAll([[PREFIX + key, { key, owed: true }]]);
  }

  /** The command turned out not to have reached the sensor. */
  withdrawReset({ key }: Probe): void {
    this.#reset.delete(key);
  }

  isIncomplete({ key }: Probe): boolean {
    return this.#lost.has(key);
  }

  /** A reading has been stored. */
  settle({ key }: Probe): void {
    const wasOpen = [this.#reset.delete(key), this.#lost.delete(key)].includes(true);
    if (wasOpen) this.records.writeAll([[PREFIX + key, { key, owed: false }]]);
  }
}
