import { Wakeup } from '../support/wakeup.js';
import { FILLING_BYTES } from './link-speed.js';
import { Refused } from './session.js';
import type { Message, Outlet } from './topics.js';

const WINDOW = 10;
/** A large message that is in flight as this many connections end is taken to be the cause. */
const LARGE = { characters: 32_000, mostTries: 3 };
const MAX_PASSING = { count: 5000, characters: 4_000_000 };

const isLargeReply = ({ ifTooLarge, payload }: Message): boolean =>
  ifTooLarge !== undefined && payload.length >= FILLING_BYTES / 2;

/**
 * What waits for one broker, readings aside. A retained topic waits with its newest payload only.
 * Other messages wait in order, in memory, and past the limit the oldest go.
 */
export class Outbox {
  readonly #waiting = new Map<string | number, Message>();
  readonly #inFlight = new Set<Message>();
  readonly #tries = new WeakMap<Message, number>();
  readonly #changed = new Wakeup();
  #passing = { count: 0, characters: 0 };
  #serial = 0;

  put(message: Message): void {
    if (message.retain) {
      // To the back of the line, so that it does not overtake what was put before it.
      this.#waiting.delete(message.topic);
      this.#waiting.set(message.topic, message);
    } else {
      this.#waiting.set(this.#serial++, message);
      this.#passing.count++;
      this.#passing.characters += message.payload.length;
      for (const [key, old] of this.#waiting) {
        if (this.#passing.characters <= MAX_PASSING.characters) break;
        if (!this.#inFlight.has(old)) this.#shrink(key, old);
      }
      for (const [key, old] of this.#waiting) {
        if (this.#passing.count <= MAX_PASSING.count && this.#passing.characters <= MAX_PASSING.characters)
          break;
        if (!old.retain && !this.#inFlight.has(old)) this.#remove(key, old);
      }
    }
    this.#changed.wake();
  }

  /** A message leaves the box only when the broker has answered. Ends by rejecting, when `signal` aborts. */
  async pump(outlet: Outlet, signal: AbortSignal, onRefused: (error: Refused) => void): Promise<never> {
    this.#giveUpOnLarge(onRefused);
    this.#inFlight.clear();
    for (;;) {
      for (const [key, message] of this.#waiting) {
        if (this.#inFlight.size >= WINDOW) break;
        if (this.#inFlight.has(message)) continue;
        // One at a time, so that readings get in between.
        if (isLargeReply(message) && [...this.#inFlight].some(isLargeReply)) continue;
        this.#inFlight.add(message);
        const answered = (): void => {
          this.#inFlight.delete(message);
          this.#remove(key, message);
          this.#changed.wake();
        };
        const taken = (): void => {
          message.onTaken?.();
          answered();
        };
        outlet.publish(message).then(taken, (error: unknown) => {
          if (!(error instanceof Refused)) return;
          onRefused(error);
          answered();
        });
      }
      await this.#changed.wait(signal);
    }
  }

  async emptied(signal: AbortSignal): Promise<void> {
    while (this.#waiting.size > 0) await this.#changed.wait(signal);
  }

  /** Counts a try for each large message that the last connection left in flight. */
  #giveUpOnLarge(onRefused: (error: Refused) => void): void {
    for (const [key, message] of this.#waiting) {
      if (!this.#inFlight.has(message) || message.payload.length < LARGE.characters) continue;
      const tries = (this.#tries.get(message) ?? 0) + 1;
      this.#tries.set(message, tries);
      if (tries < LARGE.mostTries || this.#shrink(key, message)) continue;
      this.#remove(key, message);
      onRefused(
        new Refused(0x95, `A message for ${message.topic} is too large for this broker or its link.`),
      );
    }
  }

  /** Puts a reply's short stand-in in its place, so that its request still gets an answer. */
  #shrink(key: string | number, { ifTooLarge, ...message }: Message): boolean {
    if (ifTooLarge === undefined || message.payload.length < LARGE.characters) return false;
    this.#waiting.set(key, { ...message, payload: ifTooLarge });
    this.#passing.characters += ifTooLarge.length - message.payload.length;
    return true;
  }

  #remove(key: string | number, message: Message): void {
    if (this.#waiting.get(key) !== message) return;
    this.#waiting.delete(key);
    if (message.retain) return;
    this.#passing.count--;
    this.#passing.characters -= message.payload.length;
  }
}
