import type { Channel, ChannelListener } from '../links/channel.js';
import type { Clock } from '../support/clock.js';
import { ScriptedSensor } from './scripted-sensor.js';
import type { Reply, SimulatedSensor } from './sensor.js';
import { Sketch } from './sketch.js';
import { withParity } from './wire-format.js';

const BREAK_MS = 12;
/** A sensor must not take anything shorter for a break. */
const LEAST_BREAK_MS = 6.5;
/** The standard's 8.33 ms, less its tolerance. */
const LEAST_MARK_MS = 7.93;
/** A sensor may drive the line for this long after its reply. */
const RELEASE_MS = 7.5;
const LONGEST_COMMAND = 100;

export interface PortOptions {
  mode: 'adapter' | 'uart';
  /** By default a UART echoes and an adapter does not. */
  echo?: boolean;
  /** What an adapter waits for after the "!". */
  terminator?: string;
  /** An adapter passes a reply on only when it is complete. */
  buffered?: boolean;
  /** An adapter answers at `z` itself, as a Liudr does. */
  ownAddress?: boolean;
  banner?: string;
  /** After it opens or resets, an adapter is deaf for this long. */
  bootMs?: number;
  /** An adapter says "No Response" this long after a command that got none. Later commands wait their turn. */
  noResponseMs?: number;
  sketch?: 'spelling' | 'plain';
}

/** What a port needs of the bus. */
export interface Wire {
  readonly clock: Clock;
  /** Zero at instant pace. */
  readonly characterMs: number;
  readonly busyUntilMs: number;
  violate(rule: string): void;
  carryBreak(endMs: number): void;
  wakeMsOf(address: string): number;
  carryCommand(text: string, startMs: number, afterBreak: boolean, own?: SimulatedSensor): boolean;
}

/** The host's end of the simulated bus: an adapter that makes the breaks, or a bare UART. */
export class Port implements Channel {
  readonly #own: SimulatedSensor | undefined;
  #open = true;
  #typed = '';
  #sketch: Sketch | undefined;
  #bootedMs = 0;
  #isWaiting = false;
  readonly #queued: string[] = [];
  /** Known only in process; a pseudo-terminal or a socket does not pass it on. */
  #baud: number | undefined;
  #breakStartMs: number | undefined;
  #breakEndMs: number | undefined;

  constructor(
    private readonly wire: Wire,
    private readonly options: PortOptions,
    private readonly listener: ChannelListener,
    private readonly onClose: () => void,
  ) {
    if (options.ownAddress)
      this.#own = new ScriptedSensor({
        address: 'z',
        identity: '13Liudr   SDITRD130',
        groups: { M: '+0.1+0.2+0.3+0.4' },
      });
    this.reset();
  }

  /** As after a dip in the adapter's supply: the port stays open. */
  reset(): void {
    const { sketch, bootMs = 0, banner = sketch && Sketch.GREETING } = this.options;
    this.#typed = '';
    this.#sketch = sketch && new Sketch(sketch === 'spelling');
    this.#bootedMs = this.wire.clock.monotonicMs() + bootMs;
    if (banner) this.#emit(Buffer.from(banner), this.#bootedMs, 0);
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (!this.#open) return;
    const nowMs = this.wire.clock.monotonicMs();
    if (nowMs < this.#bootedMs) return;
    const isUart = this.options.mode === 'uart';
    if (this.options.echo ?? isUart)
      this.#emit(Buffer.from(bytes), nowMs, isUart ? this.wire.characterMs : 0);
    for (const byte of bytes) {
      if (isUart) this.#uartByte(byte, nowMs);
      else if (this.#sketch) this.#sketchByte(this.#sketch, byte, nowMs);
      else this.#adapterByte(byte);
    }
  }

  async drain(): Promise<void> {}

  async setBaudRate(baud: number): Promise<void> {
    if (this.wire.clock.monotonicMs() < (this.#breakEndMs ?? 0))
      this.#violate('the baud rate changed during the break');
    this.#baud = baud;
  }

  async setBreak(on: boolean): Promise<void> {
    this.#baud ??= 1200;
    const nowMs = this.wire.clock.monotonicMs();
    if (on) {
      this.#breakStartMs ??= nowMs;
      return;
    }
    const startMs = this.#breakStartMs;
    this.#breakStartMs = undefined;
    if (!this.#open || startMs === undefined) return;
    // A receiver reads a break as one zero.
    if (this.options.echo ?? this.options.mode === 'uart') this.#emit(Buffer.of(0), nowMs, 0);
    this.#break(startMs, nowMs);
  }

  async close(): Promise<void> {
    this.#open = false;
    this.onClose();
  }

  cut(silently: boolean): void {
    void this.close();
    if (!silently) this.listener.lost(new Error('The simulated adapter was unplugged.'));
  }

  /** Passes on what a sensor starts to send at `startMs`. */
  forward(reply: Reply, startMs: number): void {
    const plain = typeof reply === 'string' ? Buffer.from(reply, 'latin1') : reply;
    const bytes = this.options.mode === 'uart' && typeof reply === 'string' ? plain.map(withParity) : plain;
    const { characterMs } = this.wire;
    const sketch = this.#sketch;
    if (sketch) {
      for (const [index, character] of [...plain.toString('latin1')].entries())
        this.#emit(Buffer.from(sketch.relay(character), 'latin1'), startMs + (index + 1) * characterMs, 0);
    } else if (this.options.buffered) this.#emit(bytes, startMs + bytes.length * characterMs, 0);
    else this.#emit(bytes, startMs, characterMs);
  }

  #sketchByte(sketch: Sketch, byte: number, nowMs: number): void {
    const { printed, command } = sketch.type(String.fromCharCode(byte));
    if (printed) this.#emit(Buffer.from(printed, 'latin1'), nowMs, 0);
    if (command !== undefined) this.#carry(command);
  }

  #adapterByte(byte: number): void {
    const { terminator = '' } = this.options;
    this.#typed = (this.#typed + String.fromCharCode(byte)).slice(-LONGEST_COMMAND);
    if (!this.#typed.endsWith(`!${terminator}`)) return;
    this.#queued.push(this.#typed.trim());
    this.#typed = '';
    this.#takeNext();
  }

  #takeNext(): void {
    const { noResponseMs } = this.options;
    while (this.#open && !this.#isWaiting && this.#queued.length > 0) {
      if (this.#carry(this.#queued.shift() ?? '') || noResponseMs === undefined) continue;
      this.#isWaiting = true;
      this.wire.clock.after(noResponseMs, () => {
        if (this.#open) this.listener.data(Buffer.from('No Response\r\n'));
        this.#isWaiting = false;
        this.#takeNext();
      });
    }
  }

  /** True if a sensor answers. */
  #carry(text: string): boolean {
    const { characterMs } = this.wire;
    const nowMs = this.wire.clock.monotonicMs();
    const breakEndMs = nowMs + (characterMs && BREAK_MS);
    this.wire.carryBreak(breakEndMs);
    return this.wire.carryCommand(
      text,
      breakEndMs + (characterMs && Math.max(characterMs, this.wire.wakeMsOf(text.charAt(0)))),
      true,
      this.#own,
    );
  }

  #uartByte(byte: number, nowMs: number): void {
    if (byte === 0) {
      // A zero is a start bit and eight data bits, all low. Of unknown speed, it is taken to have ended.
      if (this.#baud === undefined) this.#break(nowMs - BREAK_MS, nowMs);
      else this.#break(nowMs, nowMs + 9000 / this.#baud);
      return;
    }
    const sound = withParity(byte % 128) === byte && (this.#baud ?? 1200) === 1200;
    this.#typed = (this.#typed + (sound ? String.fromCharCode(byte % 128) : '\uffff')).slice(
      -LONGEST_COMMAND,
    );
    if (byte % 128 !== '!'.charCodeAt(0)) return;
    const [text, breakEndMs] = [this.#typed, this.#breakEndMs];
    this.#typed = '';
    this.#breakEndMs = undefined;
    if (breakEndMs !== undefined && nowMs - breakEndMs < LEAST_MARK_MS)
      this.#violate(`the mark before ${text} was too short`);
    if (nowMs < this.wire.busyUntilMs + RELEASE_MS) this.#violate(`${text} was sent over a reply`);
    if (!text.includes('\uffff')) this.wire.carryCommand(text, nowMs, breakEndMs !== undefined);
  }

  #break(startMs: number, endMs: number): void {
    if (endMs - startMs < BREAK_MS) this.#violate('a break was too short');
    if (startMs < this.wire.busyUntilMs + RELEASE_MS) this.#violate('a break was sent over a reply');
    this.#typed = '';
    if (this.wire.characterMs > 0 && endMs - startMs < LEAST_BREAK_MS) return;
    this.#breakEndMs = endMs;
    this.wire.carryBreak(endMs);
  }

  #violate(rule: string): void {
    if (this.wire.characterMs > 0 && this.#baud !== undefined) this.wire.violate(rule);
  }

  /** Each byte is due at a fixed time, so a late timer does not delay those after it. */
  #emit(bytes: Uint8Array, startMs: number, characterMs: number): void {
    const { clock } = this.wire;
    if (bytes.length === 0) return;
    clock.after(startMs + characterMs - clock.monotonicMs(), () => {
      if (!this.#open) return;
      const due = characterMs
        ? Math.max(1, Math.floor((clock.monotonicMs() - startMs) / characterMs))
        : bytes.length;
      this.listener.data(bytes.subarray(0, due));
      if (due < bytes.length) this.#emit(bytes.subarray(due), startMs + due * characterMs, characterMs);
    });
  }
}
