import { type Clock, sleep } from '../support/clock.js';
import { GatewayError } from '../support/errors.js';
import type { Channel } from './channel.js';
import type { LinkSettings } from './settings.js';

/** The longest that an adapter is given to report a silent sensor. */
export const SILENCE_REPORT_MS = 3000;
const KEPT_CHARACTERS = 600;
const STARTUP_TRIES = 4;
const STARTUP_REPLY_MS = 500;
const LOOK_MS = 20;
/** A backlog of silence reports is over long before this. */
const LONGEST_CATCH_UP_MS = 60_000;

/** What an adapter says on its own account, and what it must be told before a command. */
export class Adapter {
  /** It has reported a silent sensor in words, so each command ends in a reply or in such a report. */
  reportsSilence = false;
  readonly #bootedMs: number;
  #said = '';
  #heardMs = -Infinity;
  #needsStartup = true;
  #hasAnswered = false;
  #unanswered = 0;
  #isBehind = false;

  constructor(
    private readonly channel: Channel,
    private readonly settings: LinkSettings,
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {
    this.#bootedMs = clock.monotonicMs() + settings.mayBootMs;
  }

  get mayBeBooting(): boolean {
    return !this.#hasAnswered && this.clock.monotonicMs() < this.#bootedMs;
  }

  isSilenceReport(text: string): boolean {
    const { silenceText } = this.settings;
    return silenceText !== undefined && text.toLowerCase().includes(silenceText.toLowerCase());
  }

  hear(bytes: Uint8Array): void {
    const { resetText } = this.settings;
    const said = this.#said + Buffer.from(bytes).toString('latin1');
    this.#heardMs = this.clock.monotonicMs();
    this.#said = said.slice(-KEPT_CHARACTERS);
    if (resetText && said.includes(resetText)) {
      this.#needsStartup = true;
      this.#said = '';
    }
    if (!this.reportsSilence && this.isSilenceReport(said)) {
      this.reportsSilence = true;
      this.#isBehind = this.#unanswered > 1;
    }
  }

  noteAnswer(): void {
    this.#hasAnswered = true;
    this.#unanswered = 0;
  }

  async beforeCommand(): Promise<void> {
    // Commands that were given up on may be queued in it, and their outcomes must not pass for the next one's.
    if (this.#isBehind) await this.#untilQuietFor(SILENCE_REPORT_MS);
    this.#isBehind = false;
    await this.startUp();
    this.#unanswered++;
  }

  /** Sends the start-up commands, unless they have been taken since its last reset. */
  async startUp(): Promise<void> {
    for (let round = 0; this.#needsStartup && round < STARTUP_TRIES; round++) {
      this.#needsStartup = false;
      for (const command of this.settings.startupCommands ?? []) await this.#tell(command);
    }
  }

  async #tell({ send, expect = '' }: { send: string; expect?: string }): Promise<void> {
    const { name, terminator, latencyMs } = this.settings;
    for (let tries = 0; tries < STARTUP_TRIES; tries++) {
      this.#said = '';
      await this.channel.write(Buffer.from(send + terminator, 'latin1'));
      const dueMs = this.clock.monotonicMs() + STARTUP_REPLY_MS + latencyMs;
      while (!this.#said.includes(expect) && this.clock.monotonicMs() < dueMs)
        await sleep(this.clock, LOOK_MS, this.signal);
      if (!this.#said.includes(expect)) continue;
      await sleep(this.clock, latencyMs, this.signal);
      return;
    }
    this.#needsStartup = true;
    throw new GatewayError(
      'link-down',
      `The adapter on ${name} does not answer "${send}" with "${expect}". Check the preset and the baud rate, or let sdi12-gateway init find them.`,
    );
  }

  async #untilQuietFor(quietMs: number): Promise<void> {
    const { clock } = this;
    const limitMs = clock.monotonicMs() + LONGEST_CATCH_UP_MS;
    const leftMs = (): number => Math.min(this.#heardMs + quietMs, limitMs) - clock.monotonicMs();
    while (leftMs() > 0) await sleep(clock, leftMs(), this.signal);
  }
}
