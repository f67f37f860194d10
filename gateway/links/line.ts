import { addParity, removeParity } from '../sdi12/parity.js';
import {
  AWAKE_MS,
  BREAK_MS,
  CHARACTER_MS,
  MARK_MS,
  RELEASE_MS,
  REPLY_START_MS,
  SLOWEST_CHARACTER_MS,
} from '../sdi12/timing.js';
import { type Clock, sleep } from '../support/clock.js';
import { Wakeup } from '../support/wakeup.js';
import { Adapter } from './adapter.js';
import type { Channel } from './channel.js';
import type { LinkSettings } from './settings.js';

const MAX_UNREAD_BYTES = 4096;
/** A zero at 600 baud holds the line for 15 ms; with its stop bit it lasts 16.7 ms. */
const BREAK_BAUD = 600;
const BREAK_BYTE_MS = 10_000 / BREAK_BAUD;
const STOP_BIT_MS = 1000 / BREAK_BAUD;
const USB_FRAME_MS = 1;
/** Covers timer and driver delay between deciding that sensors are awake and the first start bit. */
const AWAKE_MARGIN_MS = 12;
/** A timer this late means the process was busy, and bytes may be waiting in the driver. */
const STALL_MS = 5;

/** One open link, as characters on the SDI-12 wire: makes breaks and parity where no adapter does. */
export class Line {
  /** Undefined on a bare UART. */
  readonly adapter: Adapter | undefined;
  readonly #arrived = new Wakeup();
  #unread: number[] = [];
  #lastAddress = '';
  #lastActivityMs = -Infinity;
  #receivedMs = -Infinity;

  constructor(
    private readonly channel: Channel,
    readonly settings: LinkSettings,
    private readonly clock: Clock,
    /** Aborts when this opening of the link ends. */
    readonly signal: AbortSignal,
  ) {
    this.adapter = this.hostMakesBreak ? undefined : new Adapter(channel, settings, clock, signal);
  }

  get hostMakesBreak(): boolean {
    return this.settings.breakBy !== 'adapter';
  }

  /** How long a reply may pause before it counts as over. */
  get gapTimeoutMs(): number {
    return SLOWEST_CHARACTER_MS + this.settings.latencyMs;
  }

  /** From the end of `send` to the first byte of a reply of at most `replyLength` characters. */
  replyTimeoutMs(command: string, replyLength: number): number {
    const turnaroundMs = REPLY_START_MS + this.settings.latencyMs;
    if (this.hostMakesBreak) return (command.length + 1) * CHARACTER_MS + turnaroundMs;
    // An adapter may collect the whole command, and the whole reply, before it passes either on.
    const hostSideMs = ((command.length + replyLength) * 10_000) / this.settings.baud;
    return (
      BREAK_MS + MARK_MS + (command.length + replyLength) * SLOWEST_CHARACTER_MS + hostSideMs + turnaroundMs
    );
  }

  receive(bytes: Uint8Array): void {
    for (const byte of bytes.subarray(0, MAX_UNREAD_BYTES - this.#unread.length)) this.#unread.push(byte);
    this.adapter?.hear(bytes);
    this.#receivedMs = this.clock.monotonicMs();
    this.#lastActivityMs = Math.max(this.#lastActivityMs, this.#receivedMs);
    this.#arrived.wake();
  }

  /** Drops unread input and sends one command, after a break if `wake` or §7.0 asks for one. */
  async send(command: string, wake: boolean): Promise<void> {
    const address = command.charAt(0);
    const heldMs = this.#receivedMs + RELEASE_MS - this.clock.monotonicMs();
    if (this.adapter) await this.adapter.beforeCommand();
    else if (heldMs > 0) await sleep(this.clock, heldMs, this.signal);
    const asleep = this.clock.monotonicMs() - this.#lastActivityMs > AWAKE_MS - AWAKE_MARGIN_MS;
    if (this.hostMakesBreak && (wake || asleep || address !== this.#lastAddress)) await this.#sendBreak();
    this.#unread = [];
    const text = Buffer.from(command + this.settings.terminator, 'latin1');
    // One write, so that no gap opens between the characters.
    await this.channel.write(this.hostMakesBreak ? text.map(addParity) : text);
    this.#lastAddress = address;
    this.#lastActivityMs = this.clock.monotonicMs() + command.length * CHARACTER_MS;
  }

  /** The next byte as it came, or undefined after `timeoutMs` of silence. */
  async readByte(timeoutMs: number): Promise<number | undefined> {
    if (this.#unread.length === 0) {
      const { clock, signal } = this;
      const dueMs = clock.monotonicMs() + Math.max(0, timeoutMs);
      const woken = await this.#arrived.wait(signal, { clock, ms: timeoutMs });
      if (!woken && clock.monotonicMs() - dueMs > STALL_MS)
        await this.#arrived.wait(signal, { clock, ms: STALL_MS });
    }
    return this.#unread.shift();
  }

  toCharacter(byte: number): string {
    return String.fromCharCode(this.hostMakesBreak ? removeParity(byte) : byte);
  }

  async #sendBreak(): Promise<void> {
    if (this.settings.breakBy === 'signal') {
      await this.channel.setBreak(true);
      await sleep(this.clock, BREAK_MS + 0.5);
      await this.channel.setBreak(false);
      await sleep(this.clock, MARK_MS + 0.2);
      return;
    }
    await this.channel.setBaudRate(BREAK_BAUD);
    await this.channel.write(Uint8Array.of(0));
    // A USB UART reports its buffer empty before the byte has left, so the byte is also waited out.
    await Promise.all([this.channel.drain(), sleep(this.clock, BREAK_BYTE_MS + USB_FRAME_MS)]);
    // The line has been marking since the stop bit, and goes on marking while the speed changes.
    await Promise.all([
      this.channel.setBaudRate(this.settings.baud),
      sleep(this.clock, MARK_MS - STOP_BIT_MS),
    ]);
  }
}
