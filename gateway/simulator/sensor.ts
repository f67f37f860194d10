import { type Faults, strikes } from './faults.js';
import type { Random } from './random.js';
import {
  type BinaryPacket,
  CHARACTER_MS,
  packetBytes,
  paginate,
  splitValues,
  withChecksum,
} from './wire-format.js';

const DEAF_MS = 950;
const INSTANT_MEASURE_MS = 3;

export interface Moment {
  nowMs: number;
  wallMs: number;
  instant: boolean;
  random: Random;
}

/** Text goes out with parity, and a binary packet without. */
export type Reply = string | Buffer;

export interface Job {
  /** The command's letters without the CRC mark and group: M, C, V, HA or HB. */
  kind: string;
  /** As on the wire. */
  values: string;
  readyMs: number;
  sendsRequest: boolean;
  lateRequest: boolean;
}

export interface SensorOptions {
  address: string;
  /** How long a measurement really takes. */
  measureMs?: number;
  faults?: Faults;
}

/** The commands that all SDI-12 sensors share. A subclass says what it measures. */
export abstract class SimulatedSensor {
  address: string;
  faults: Faults;
  measureMs: number;
  readonly currentMa: number = 80;
  /** The last measurement, until it is aborted or replaced. */
  job: Job | undefined;
  abstract readonly serial: string;
  /** The reply to `aI!` after the address. */
  abstract readonly identity: string;
  #deafUntilMs = -Infinity;
  /** Outlives an abort, after which the empty D reply still carries its CRC. */
  #crcAsked = false;

  constructor({ address, measureMs = 400, faults = {} }: SensorOptions) {
    this.address = address;
    this.measureMs = measureMs;
    this.faults = { ...faults };
  }

  /** The time that a measurement announces. */
  protected abstract get seconds(): number;
  /** `group` is such as M, C2, R0, V or HA. Empty where it is not used. */
  protected abstract valuesOf(group: string, moment: Moment): string;
  protected abstract metadataOf(group: string): string[];
  /** The reply after the address; several lines for multi-line text; undefined for silence. */
  protected abstract extended(body: string, moment: Moment): string | string[] | undefined;

  protected get packets(): BinaryPacket[] {
    return [];
  }

  answersTo(address: string, body: string): boolean {
    return address === this.address || (address === '?' && body === '');
  }

  isMeasuring(nowMs: number): boolean {
    return this.job !== undefined && nowMs < this.job.readyMs;
  }

  hearBreak(nowMs: number): void {
    if (this.isMeasuring(nowMs) && /^[MV]/.test(this.job?.kind ?? '')) this.job = undefined;
  }

  hearOtherTraffic(nowMs: number): void {
    if (this.isMeasuring(nowMs) && this.faults.trafficAbortsConcurrent) this.job = undefined;
  }

  /** `body` is the command without its address and "!". Undefined is silence. */
  hear(body: string, moment: Moment): Reply | undefined {
    if (this.faults.dead || moment.nowMs < this.#deafUntilMs || strikes(this.faults, 'ignoreCommands'))
      return undefined;
    const interrupted = this.isMeasuring(moment.nowMs) ? this.job : undefined;
    if (interrupted) this.job = undefined;
    const reply = this.#answer(body, moment);
    // Only a valid command aborts a measurement.
    if (reply === undefined && interrupted) this.job = interrupted;
    return reply;
  }

  #answer(body: string, moment: Moment): Reply | undefined {
    const { address } = this;
    if (body === '') return `${address}\r\n`;
    if (body === 'I') return `${address}${this.identity}\r\n`;
    if (/^A[0-9A-Za-z]$/.test(body)) return this.#changeAddress(body.charAt(1), moment);
    const [, binary, page] = /^D(B?)(0|[1-9]\d{0,2})$/.exec(body) ?? [];
    if (page)
      return binary
        ? packetBytes(address, this.job?.kind === 'HB' ? this.packets[Number(page)] : undefined)
        : this.#data(Number(page), moment);

    const [, ask, kind, crcMark, digit, position] =
      /^(I?)([MCRV]|H[AB])(C?)(\d?)(?:_(\d{3}))?$/.exec(body) ?? [];
    if (kind === undefined) {
      const text = this.extended(body, moment);
      if (text === undefined) return undefined;
      return typeof text === 'string'
        ? `${address}${text}\r\n`
        : `${address}\x02${text.join('\r\n')}\r\n\x03`;
    }
    const highVolume = kind.startsWith('H');
    const wellFormed =
      /^([MC]C?[1-9]?|RC?\d|V|H[AB])$/.test(`${kind}${crcMark}${digit}`) &&
      (ask ? position || kind !== 'R' : !position);
    const tooNew = (ask || highVolume) && !this.identity.startsWith('14');
    if (!wellFormed || tooNew || (crcMark && this.faults.noCrc) || (kind === 'C' && this.faults.noConcurrent))
      return undefined;
    const crc = highVolume || (crcMark === 'C' && !this.faults.crcIgnored);
    const finish = (text: string): string => `${crc ? withChecksum(text) : text}\r\n`;
    const group = `${kind}${digit}`;
    if (position) {
      const described = this.metadataOf(group)[Number(position) - 1];
      return finish(described === undefined ? address : `${address},${described};`);
    }
    const values = (/^[MC]$/.test(group) ? this.faults.values : undefined) ?? this.valuesOf(group, moment);
    if (kind === 'R') return finish(address + values);

    const count =
      kind === 'HB' ? this.packets.flatMap((packet) => packet.values).length : splitValues(values).length;
    const seconds = count === 0 || this.faults.readyAtOnce ? 0 : this.seconds;
    const announcement = `${address}${String(seconds).padStart(3, '0')}${String(count).padStart(highVolume ? 3 : kind === 'C' ? 2 : 1, '0')}\r\n`;
    if (ask) return announcement;
    this.#crcAsked = crc;
    this.#start({ kind, values }, seconds, announcement.length, moment);
    return announcement;
  }

  #start(
    job: Pick<Job, 'kind' | 'values'>,
    seconds: number,
    announcementLength: number,
    { nowMs, instant }: Moment,
  ): void {
    const holdsBus = /^[MV]/.test(job.kind);
    const instantMs = holdsBus ? INSTANT_MEASURE_MS : 0;
    const takesMs = instant
      ? instantMs
      : (announcementLength + 1) * CHARACTER_MS + Math.min(this.measureMs, seconds * 1000 - 30);
    const owesRequest = seconds > 0 && holdsBus && !this.faults.noServiceRequest;
    const lateRequest = owesRequest && strikes(this.faults, 'lateServiceRequest');
    this.job = {
      ...job,
      readyMs: seconds === 0 ? nowMs : nowMs + takesMs,
      sendsRequest: owesRequest && !lateRequest,
      lateRequest,
    };
  }

  #data(index: number, { random }: Moment): string {
    const { address, job, faults } = this;
    const empty = !job || (faults.weakSupply && job.kind !== 'V');
    const values = empty
      ? ''
      : (paginate(job.values, /^[MV]/.test(job.kind) ? 35 : 75, faults.valuesPerPage)[index] ?? '');
    let text = this.#crcAsked ? withChecksum(address + values) : address + values;
    if (values && strikes(faults, 'corruptDigit')) {
      text =
        address +
        text.slice(1).replace(/\d/, (digit) => String((Number(digit) + 1 + Math.floor(random() * 9)) % 10));
    }
    if (this.#crcAsked && strikes(faults, 'dropCrcCharacter')) text = text.slice(0, -1);
    if (strikes(faults, 'cutDataStart')) text = text.slice(8);
    if (strikes(faults, 'strayAddress')) text = address + text;
    if (strikes(faults, 'noiseBeforeData')) text = `\x7f\0${text}`;
    if (job?.lateRequest) {
      job.lateRequest = false;
      text = `${address}\r\n${text}`;
    }
    return `${text}\r\n`;
  }

  #changeAddress(to: string, { nowMs }: Moment): string | undefined {
    if (!this.faults.fixedAddress) this.address = to;
    this.#deafUntilMs = nowMs + DEAF_MS;
    return strikes(this.faults, 'loseAddressReply') ? undefined : `${this.address}\r\n`;
  }
}
