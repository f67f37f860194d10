import { SILENCE_REPORT_MS } from '../links/adapter.js';
import type { Line } from '../links/line.js';
import { MAX_PACKET_BYTES, PACKET_HEADER_BYTES, packetLength } from '../sdi12/binary.js';
import { MAX_LINE_LENGTH } from '../sdi12/replies.js';
import type { Clock } from '../support/clock.js';

/** A character on a line of its own, and once more in the reply. */
const SPELLED_BYTES = 4;

/** Cuts what follows one command into lines or a packet, and removes the command's own echo. */
export class ReplyReader {
  /** Whether anything but the echo came. */
  heard = false;
  echoed = false;
  #budget: number;
  #dueMs = 0;

  /** `maxBytes` ends the listening on a bus that babbles. */
  constructor(
    private readonly line: Line,
    private readonly clock: Clock,
    private readonly command: string,
    maxBytes: number,
    /** A command has just been sent. */
    private owesOutcome = false,
  ) {
    this.#budget = maxBytes * (line.settings.talks ? SPELLED_BYTES : 1);
  }

  /** Listens for at least this long from now, and after that for as long as bytes keep coming. */
  allow(timeoutMs: number): this {
    this.#dueMs = this.clock.monotonicMs() + timeoutMs;
    return this;
  }

  /**
   * The next line that ends in CRLF, without the noise before it; undefined once the bus is quiet.
   * `endMark` is a character that counts as a line of its own, with no CRLF.
   */
  async nextLine(endMark?: string): Promise<string | undefined> {
    const { replyEnding, talks } = this.line.settings;
    let text = '';
    for (let byte = await this.#next(); byte !== undefined; byte = await this.#next()) {
      const character = this.line.toCharacter(byte);
      if (text === '' && character === endMark) return character;
      // A break reads back as a zero, and adapters put blank lines around their echo.
      if (text === '' && !/[ -~]/.test(character)) {
        if (!'\0\r\n'.includes(character)) this.heard = true;
        continue;
      }
      text += character;
      if (this.command && text === this.command) {
        this.echoed = true;
        text = '';
      } else if (character === '\n') {
        // Adapters report a silent sensor in words; that is silence, not a garbled reply.
        if (this.line.adapter?.isSilenceReport(text)) return undefined;
        const isReply = text.endsWith(replyEnding);
        // Among an adapter's own talk, only a character on a line by itself comes from the bus.
        this.heard ||= isReply || !talks || text.length <= 3;
        if (isReply && text.length <= MAX_LINE_LENGTH) return text.replace(/\r{1,2}\n$/, '');
        text = '';
      }
    }
    if (text) this.heard = true;
    return undefined;
  }

  /** A binary packet from `address`. It has no parity, unlike the echo before it (§5.2). */
  async nextPacket(address: string): Promise<Buffer | undefined> {
    const bytes: number[] = [];
    let length = MAX_PACKET_BYTES;
    for (let byte = await this.#next(); byte !== undefined; byte = await this.#next()) {
      if (bytes.length === 0 && (byte & 0x7f) !== address.charCodeAt(0)) continue;
      bytes.push(byte);
      const maybeEcho = bytes.length <= this.command.length;
      const text = maybeEcho ? bytes.map((each) => this.line.toCharacter(each)).join('') : '';
      if (text === this.command) {
        this.echoed = true;
        bytes.length = 0;
        length = MAX_PACKET_BYTES;
      } else if (!maybeEcho || !this.command.startsWith(text)) {
        this.heard = true;
        if (bytes.length >= PACKET_HEADER_BYTES) {
          length = packetLength(Buffer.from(bytes.slice(0, PACKET_HEADER_BYTES))) ?? MAX_PACKET_BYTES;
        }
        if (bytes.length >= length) return Buffer.from(bytes);
      }
    }
    return undefined;
  }

  async #next(): Promise<number | undefined> {
    if (this.#budget-- <= 0) return undefined;
    let byte = await this.line.readByte(this.#dueMs - this.clock.monotonicMs());
    // Until it has reported the silence, the adapter is busy with this command.
    if (byte === undefined && this.owesOutcome && !this.heard && this.line.adapter?.reportsSilence) {
      this.owesOutcome = false;
      byte = await this.line.readByte(SILENCE_REPORT_MS);
    }
    if (byte !== undefined)
      this.#dueMs = Math.max(this.#dueMs, this.clock.monotonicMs() + this.line.gapTimeoutMs);
    return byte;
  }
}
