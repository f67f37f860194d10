import type { Report, UplinkHealth } from '../../schemas/payloads.js';
import { messageOf } from '../support/errors.js';

/** The receiver does not accept these credentials. Readings wait in the store until it does. */
export class Unauthorized extends Error {}

/** How one uplink is doing. Each change becomes an event; a failure that repeats does not. */
export class UplinkStatus {
  #current: Pick<UplinkHealth, 'state' | 'error'> = { state: 'down' };

  constructor(
    private readonly uplink: string,
    private readonly report: Report,
  ) {}

  get current(): Pick<UplinkHealth, 'state' | 'error'> {
    return this.#current;
  }

  up(detail: string): void {
    if (this.#current.state === 'up') return;
    this.#current = { state: 'up' };
    this.report({
      type: 'uplink-up',
      level: 'info',
      message: `Uplink "${this.uplink}" is up: ${detail}.`,
      uplink: this.uplink,
    });
  }

  down(cause: unknown): void {
    const before = this.#current;
    const error = messageOf(cause);
    this.#current = { state: cause instanceof Unauthorized ? 'unauthorized' : 'down', error };
    if (before.error !== undefined && before.state === this.#current.state) return;
    const message = `Uplink "${this.uplink}" is down, and its readings wait in the store. ${error}`;
    this.report({ type: 'uplink-down', level: 'warn', message, uplink: this.uplink });
  }
}
