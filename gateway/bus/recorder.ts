import { isDeepStrictEqual } from 'node:util';
import type { Line } from '../links/line.js';
import { isAddress } from '../sdi12/address.js';
import { isOneCommand } from '../sdi12/commands.js';
import { type Identity, MAX_LINE_LENGTH, parseAnnouncement, parseIdentity } from '../sdi12/replies.js';
import { DEAF_MS, SLOWEST_CHARACTER_MS, TEXT_PAUSE_MS } from '../sdi12/timing.js';
import { type Clock, sleep } from '../support/clock.js';
import { failedWith, GatewayError } from '../support/errors.js';
import type { StepAside } from './job-queue.js';
import { ReplyReader } from './reply-reader.js';
import { StillMeasuring, type UnderWay } from './under-way.js';

/** §7.2: three breaks, each followed by up to three sends. */
export const FULL_SENDS = 9;
const SENDS_PER_BREAK = 3;
export const LONGEST_REPLY = 81;
const MAX_TEXT_BYTES = 16_384;
const [STX, ETX] = ['\x02', '\x03'];

/** A scan makes do with two sends where they have taken this long. */
const SLOW_SCAN_MS = 1000;

/**
 * How soon silence is believed. `quick`: after one break, so that an empty address costs little. `scan`: after
 * three sends on any link. `once`: a command that must not be repeated, whatever comes back.
 */
export type Effort = 'once' | 'quick' | 'scan' | 'full';

/** An adapter breaks before every command, so there one send is one break's worth. */
export function quickSends(line: Line): number {
  return line.hostMakesBreak ? SENDS_PER_BREAK : 1;
}

export interface Traffic {
  commands: number;
  retries: number;
  crcErrors: number;
  /** Commands whose echo came back. */
  echoes: number;
  /** The last sign of work, or the end of a wait that is known to be under way. */
  activeUntilMs: number;
  byAddress: Map<string, { commands: number; retries: number }>;
  /** By address: the commands that may have replaced the data which a sensor holds. */
  starts: Map<string, number>;
}

export interface Request<T> {
  command: string;
  /** The most characters that the reply can have, CRLF included. */
  replyLength: number;
  /** Undefined where no fitting reply came. */
  read(reply: ReplyReader): Promise<T | undefined>;
  effort?: Effort;
}

/** Reads lines until one fits, so that a stray service request or another sensor's late reply is passed over. */
export function firstLine<T>(parse: (line: string) => T | undefined): Request<T>['read'] {
  return async (reply) => {
    for (let line = await reply.nextLine(); line !== undefined; line = await reply.nextLine()) {
      const parsed = parse(line);
      if (parsed !== undefined) return parsed;
    }
    return undefined;
  };
}

/** Commands and replies with the standard's retries. It lives for one turn on the bus. */
export class Recorder {
  constructor(
    private readonly busId: string,
    private readonly line: Line,
    readonly clock: Clock,
    readonly traffic: Traffic,
    private readonly underWay: UnderWay,
    private readonly stepAside: StepAside,
  ) {}

  async request<T>({ command, replyLength, read, effort = 'full' }: Request<T>): Promise<T> {
    let heard = false;
    let sends = 0;
    const tally = this.traffic.byAddress.get(command.charAt(0)) ?? { commands: 0, retries: 0 };
    this.traffic.byAddress.set(command.charAt(0), tally);
    const beganMs = this.clock.monotonicMs();
    let unbooted = 0;
    while (sends - unbooted < this.#mostSends(effort, heard, this.clock.monotonicMs() - beganMs)) {
      const isEarly = effort !== 'once' && !!this.line.adapter?.mayBeBooting;
      const wake = sends > 0 && sends % SENDS_PER_BREAK === 0;
      const reply = await this.#send(command, wake, replyLength, 2 * replyLength + MAX_LINE_LENGTH / 2);
      // Looking at an empty address is no error, however often it is tried.
      const retries = Number(sends > unbooted && (heard || (effort === 'full' && command.length > 2)));
      this.traffic.retries += retries;
      tally.retries += retries;
      if (command.length > 2) tally.commands++;
      sends++;
      const result = await read(reply);
      if (reply.echoed) this.traffic.echoes++;
      if (result !== undefined) {
        this.line.adapter?.noteAnswer();
        // The reply may belong to an earlier send. Then another is on its way, and must not be
        // taken for the answer to the next command.
        if (sends > 1) await this.#discard(command, replyLength);
        return result;
      }
      if (isEarly) unbooted++;
      else heard ||= reply.heard;
    }
    throw heard ? this.garbled(command) : silenceAt(this.busId, command.charAt(0));
  }

  /** For replies with no CRC: asks until `alike` of them agree. A reply equal to `known` needs no other. */
  async agreed<T>(request: Request<T>, known?: T, alike = 2): Promise<T> {
    const seen: T[] = [];
    while (seen.length < 3 * alike) {
      const result = await this.request(seen.length === 0 ? request : { ...request, effort: 'full' });
      seen.push(result);
      if (
        isDeepStrictEqual(result, known) ||
        seen.filter((each) => isDeepStrictEqual(each, result)).length >= alike
      )
        return result;
    }
    throw this.garbled(request.command);
  }

  /** `a!` (§4.4.1). Rejects with `bad-response` where only garbage comes. */
  async acknowledge(address: string, effort: Effort = 'full'): Promise<boolean> {
    const read = firstLine((line) => line === address || undefined);
    return (await orSilence(this.request({ command: `${address}!`, replyLength: 3, read, effort }))) ?? false;
  }

  /** `?!` (§4.4.2), for a bus with one sensor. */
  queryAddress(effort: Effort = 'full'): Promise<string> {
    const read = firstLine((line) => (isAddress(line) ? line : undefined));
    return this.agreed({ command: '?!', replyLength: 3, read, effort });
  }

  /** `aI!` (§4.4.3). */
  identify(address: string, known?: Identity): Promise<Identity> {
    const read = firstLine((line) => parseIdentity(line, address));
    const { serialAfter: _fromProfile, ...sent } = known ?? {};
    const asSent = known && (sent as Identity);
    // A serial with a run of equal digits can lose one in several ways that all look alike.
    return this.agreed({ command: `${address}I!`, replyLength: 40, read }, asSent, 3);
  }

  /**
   * `aAb!` (§4.4.4), and the deaf second after it. Resolves with the address that the sensor gave,
   * or undefined where the reply was lost: the change may have happened all the same.
   */
  async changeAddress(from: string, to: string): Promise<string | undefined> {
    const read = firstLine((line) => (line === from || line === to ? line : undefined));
    const answer = await this.request({
      command: `${from}A${to}!`,
      replyLength: 3,
      read,
      effort: 'quick',
    }).catch((error: unknown) => {
      if (failedWith(error, 'no-response', 'bad-response')) return undefined;
      throw error;
    });
    await this.pause(DEAF_MS);
    return answer;
  }

  /**
   * Any command (§4.4.14). Multi-line text comes back with "\n" between its lines. A garbled reply is
   * not asked for again, since the command may not be safe to repeat.
   */
  async transparent(command: string): Promise<string> {
    if (this.line.adapter?.mayBeBooting) await orSilence(this.#awaitBoot(command.charAt(0)));
    for (let sends = 0; sends < SENDS_PER_BREAK; sends++) {
      const reply = await this.#send(command, sends === 0, LONGEST_REPLY, MAX_TEXT_BYTES);
      const first = await reply.nextLine();
      if (first?.[1] === STX) return this.#readText(reply, first);
      if (first !== undefined) return first;
      if (reply.heard) throw this.garbled(command);
    }
    const meant = command.charAt(0) + command.slice(1).toUpperCase();
    if (/^.[a-z]/.test(command))
      throw new GatewayError(
        'no-response',
        `Commands are upper case, so nothing answers ${command} Try ${meant}`,
      );
    throw silenceAt(this.busId, command.charAt(0));
  }

  /** As `transparent`, and then keeps the bus while the next command would abort a measurement or meet a deaf sensor. */
  async converse(command: string): Promise<{ reply: string; serviceRequest: boolean }> {
    const reply = await this.transparent(command);
    const address = reply.charAt(0);
    const seconds = /^.(MC?\d?|V)!$/.test(command) ? parseAnnouncement(reply, address, 'M')?.seconds : 0;
    if (/^.A.!$/.test(command)) await this.pause(DEAF_MS);
    return { reply, serviceRequest: !!seconds && (await this.serviceRequest(address, seconds * 1000 + 50)) };
  }

  /** Waits for the service request, or for `timeoutMs` (§4.4.6). True if it came. */
  async serviceRequest(address: string, timeoutMs: number): Promise<boolean> {
    const dueMs = this.clock.monotonicMs() + timeoutMs;
    this.traffic.activeUntilMs = dueMs;
    while (this.clock.monotonicMs() < dueMs) {
      const reply = this.#listen('', MAX_LINE_LENGTH).allow(dueMs - this.clock.monotonicMs());
      if (await firstLine((line) => line === address || undefined)(reply)) return true;
    }
    return false;
  }

  pause(ms: number): Promise<void> {
    this.traffic.activeUntilMs = this.clock.monotonicMs() + ms;
    return sleep(this.clock, ms, this.line.signal);
  }

  /** As `pause`, but others have the bus meanwhile, and leave the measuring sensor alone. */
  leaveBus(ms: number, address: string, drawMa: number): Promise<void> {
    return this.underWay.during(address, drawMa, this.stepAside(sleep(this.clock, ms, this.line.signal)));
  }

  silence(address: string): GatewayError {
    return silenceAt(this.busId, address);
  }

  garbled(command: string): GatewayError {
    return new GatewayError(
      'bad-response',
      `Replies to ${command} on bus "${this.busId}" keep arriving garbled. Check the cable and its ground, and that no two sensors share address ${command[0]}.`,
    );
  }

  #mostSends(effort: Effort, heard: boolean, spentMs: number): number {
    if (effort === 'once') return 1;
    if (effort === 'full' || heard) return FULL_SENDS;
    if (effort === 'quick') return quickSends(this.line);
    return spentMs > SLOW_SCAN_MS ? SENDS_PER_BREAK - 1 : SENDS_PER_BREAK;
  }

  /** With a command that is safe to repeat. */
  #awaitBoot(address: string): Promise<string> {
    return this.request({
      command: `${address}!`,
      replyLength: 3,
      read: firstLine((line) => line),
      effort: 'quick',
    });
  }

  /** Lets replies that may still be under way arrive, and drops them. */
  async #discard(command: string, replyLength: number): Promise<void> {
    // On a bare UART a reply comes within 15 ms or never, and waiting would let the sensor fall asleep.
    if (this.line.hostMakesBreak || this.line.adapter?.reportsSilence) return;
    // After a measurement command the next line may be the service request, which is wanted.
    if (/^.[MV]/.test(command)) return;
    const reply = this.#listen(command, 2 * replyLength + MAX_LINE_LENGTH);
    await firstLine(() => undefined)(reply.allow(this.line.replyTimeoutMs(command, replyLength)));
  }

  async #readText(reply: ReplyReader, first: string): Promise<string> {
    const lines = [first.replace(STX, '')];
    const lineTimeoutMs =
      TEXT_PAUSE_MS + (this.line.hostMakesBreak ? 0 : LONGEST_REPLY * SLOWEST_CHARACTER_MS);
    for (;;) {
      const line = await reply.allow(lineTimeoutMs + this.line.gapTimeoutMs).nextLine(ETX);
      if (line === undefined || line === ETX) return lines.join('\n');
      lines.push(line);
    }
  }

  async #send(command: string, wake: boolean, replyLength: number, maxBytes: number): Promise<ReplyReader> {
    // Every command passes here, so no argument from anywhere can put a second one on the wire.
    if (!isOneCommand(command)) {
      throw new GatewayError(
        'invalid-request',
        'An SDI-12 command is an address, up to 78 printable characters and one "!" at the end, such as 0I!',
      );
    }
    this.line.signal.throwIfAborted();
    if (this.underWay.has(command.charAt(0))) throw new StillMeasuring(command.charAt(0));
    this.traffic.commands++;
    if (!/^.(|I.*|DB?\d+)!$/.test(command))
      this.traffic.starts.set(command.charAt(0), (this.traffic.starts.get(command.charAt(0)) ?? 0) + 1);
    this.traffic.activeUntilMs = this.clock.monotonicMs();
    await this.line.send(command, wake);
    const reply = new ReplyReader(this.line, this.clock, command, maxBytes, true);
    return reply.allow(this.line.replyTimeoutMs(command, replyLength));
  }

  #listen(command: string, maxBytes: number): ReplyReader {
    return new ReplyReader(this.line, this.clock, command, maxBytes);
  }
}

export function silenceAt(busId: string, address: string): GatewayError {
  return new GatewayError(
    'no-response',
    `No sensor answers at address ${address} on bus "${busId}". Check the data wire (blue on Acclima) and the 12 V supply, or run: sdi12-gateway scan`,
  );
}

/** Turns "no sensor answers" into undefined. */
export async function orSilence<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (failedWith(error, 'no-response')) return undefined;
    throw error;
  }
}
