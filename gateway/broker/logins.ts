import { createHash, timingSafeEqual } from 'node:crypto';
import type { User } from '../../schemas/config.js';
import { type Clock, sleep } from '../support/clock.js';

export type Role = NonNullable<User['role']>;

const FREE_TRIES = 3;
const LONGEST_WAIT_MS = 8000;
const FORGET_AFTER_MS = 15 * 60_000;
const MAX_TRACKED = 1000;

const digest = (text: string | Buffer): Buffer => createHash('sha256').update(text).digest();

/** Checks passwords, and makes an address that keeps guessing wait between its tries. */
export class Logins {
  readonly #failures = new Map<string, { count: number; nextTryMs: number }>();

  constructor(
    private readonly users: User[],
    private readonly clock: Clock,
  ) {}

  /** With no users, which only loopback allows, everyone is an operator. */
  async roleOf(
    username: string | undefined,
    password: Buffer | undefined,
    from: string,
  ): Promise<Role | undefined> {
    if (this.users.length === 0) return 'operator';
    const nowMs = this.clock.monotonicMs();
    const past = this.#failures.get(from);
    if (past && nowMs > past.nextTryMs + FORGET_AFTER_MS) this.#failures.delete(from);
    else if (past && past.count >= FREE_TRIES) {
      // Right passwords wait too, and parallel tries wait in line, or the wait would tell nothing apart.
      const waitMs = past.nextTryMs - nowMs;
      if (waitMs > LONGEST_WAIT_MS) return undefined;
      past.nextTryMs =
        Math.max(past.nextTryMs, nowMs) + Math.min(250 * 2 ** (past.count - FREE_TRIES), LONGEST_WAIT_MS);
      await sleep(this.clock, waitMs);
    }
    const user = this.users.find((each) => each.username === username);
    if (timingSafeEqual(digest(password ?? ''), digest(user?.password ?? '')) && user)
      return user.role ?? 'read-only';
    // The console first connects with no name, to learn whether it must ask for one.
    if (username !== undefined) this.#countFailure(from, nowMs);
    return undefined;
  }

  #countFailure(from: string, nowMs: number): void {
    const past = this.#failures.get(from) ?? { count: 0, nextTryMs: nowMs };
    past.count++;
    past.nextTryMs = Math.max(past.nextTryMs, nowMs);
    this.#failures.set(from, past);
    const [oldest] = this.#failures.keys();
    if (this.#failures.size > MAX_TRACKED && oldest !== undefined) this.#failures.delete(oldest);
  }
}
