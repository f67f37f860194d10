import type { Report, UplinkHealth } from '../../schemas/payloads.js';
import { messageOf } from '../support/errors.js';

/** The receiver does not accept these credentials. Readings wait in the store until it does. */
export class Unauthorized extends Error {}

/** How one uplink is doing. Each change becomes an event; a failure that repeats does not. */
export class UplinkStatus {
  #current: Pick<UplinkHealth, 'state' | 'error'> = { state: 'down' };
  readonly #warnings = new Map<string, string>();

  constructor(
    private readonly uplink: string,
    private readonly report: Report,
  ) {}

  get current(): Pick<UplinkHealth, 'state' | 'error' | 'warning'> {
    return {
      ...this.#current,
      ...(this.#warnings.size > 0 && { warning: [...this.#warnings.values()].join(' ') }),
    };
  }

  /** For trouble that does not stop it. A later warning of the same kind takes its place. */
  warn(kind: string, message: string | undefined): void {
    if (message) this.#warnings.set(kind, message);
    else this.#warnings.delete(kind);
  }

  /** Warnings are about one connection. */
  connected(): void {
    this.#warnings.clear();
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
