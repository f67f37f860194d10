import { Wakeup } from '../support/wakeup.js';

/** A command was about to abort a measurement that another job waits for. */
export class StillMeasuring extends Error {
  constructor(readonly address: string) {
    super(`The sensor at address ${address} is measuring.`);
  }
}

/** The concurrent measurements that go on while other jobs have the bus (§4.4.7). */
export class UnderWay {
  /** Wakes when one begins or ends. */
  readonly changed = new Wakeup();
  readonly #drawMa = new Map<string, number>();

  get drawMa(): number {
    return [...this.#drawMa.values()].reduce((sum, each) => sum + each, 0);
  }

  /** Any sensor hears "?". */
  has(address: string): boolean {
    return address === '?' ? this.#drawMa.size > 0 : this.#drawMa.has(address);
  }

  async during(address: string, drawMa: number, wait: Promise<void>): Promise<void> {
    this.#drawMa.set(address, drawMa);
    this.changed.wake();
    await wait.finally(() => {
      this.#drawMa.delete(address);
      this.changed.wake();
    });
  }
}
