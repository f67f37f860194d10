import { BehaviorSubject } from 'rxjs';
import { Backoff } from '../support/backoff.js';
import { type Clock, sleep } from '../support/clock.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { sharedController, withAnySignal } from '../support/signals.js';
import { Wakeup } from '../support/wakeup.js';
import type { Channel, OpenChannel } from './channel.js';
import { Line } from './line.js';
import type { LinkSettings } from './settings.js';

export type LinkState = { state: 'opening' | 'up' } | { state: 'down'; error: string };

/** A link that lasted this long was sound, so its next failure starts the back-off afresh. */
const STABLE_MS = 10_000;
const WEDGED_MS = 10_000;

/** Keeps one channel open for as long as the gateway runs. */
export class Link {
  readonly state$ = new BehaviorSubject<LinkState>({ state: 'opening' });
  #line: Line | undefined;
  #lose: ((reason: unknown) => void) | undefined;

  constructor(
    private readonly open: OpenChannel,
    readonly settings: LinkSettings,
    private readonly clock: Clock,
  ) {}

  get isUp(): boolean {
    return this.state$.value.state === 'up';
  }

  get line(): Line {
    if (this.#line && !this.#line.signal.aborted) return this.#line;
    const current = this.state$.value;
    const cause =
      current.state === 'down' ? current.error : `${this.settings.name} is still opening. Try again shortly.`;
    throw new GatewayError('link-down', cause);
  }

  /** Closes the channel, which then opens again as after any failure. */
  reopen(reason: string): void {
    this.#lose?.(reason);
  }

  /** Resolves once `stop` has aborted and the channel is closed. */
  async run(stop: AbortSignal): Promise<void> {
    const backoff = new Backoff(500, 15_000);
    while (!stop.aborted) {
      const openedMs = this.clock.monotonicMs();
      const error = await this.#hold(stop).catch(messageOf);
      if (stop.aborted) return;
      const current = this.state$.value;
      if (current.state !== 'down' || current.error !== error) this.state$.next({ state: 'down', error });
      if (this.clock.monotonicMs() - openedMs > STABLE_MS) backoff.reset();
      await sleep(this.clock, backoff.nextMs(), stop).catch(() => {});
    }
  }

  /** Opens the channel, and rejects with the reason when it ends. */
  async #hold(stop: AbortSignal): Promise<never> {
    const ended = sharedController();
    const lost = (reason: unknown): void => ended.abort(new GatewayError('link-down', messageOf(reason)));
    this.#lose = lost;
    let line: Line | undefined;
    const channel = await this.open({ data: (bytes) => line?.receive(bytes), lost }, stop);
    const guarded = (operation: Promise<void>): Promise<void> =>
      new Promise((resolve, reject) => {
        const fail = (error: unknown): void => {
          lost(error);
          reject(ended.signal.reason);
        };
        const cancel = this.clock.after(WEDGED_MS, () =>
          fail(`${this.settings.name} takes no more bytes. Unplug it and plug it in again.`),
        );
        void operation.then(resolve, fail).finally(cancel);
      });
    const watched: Channel = {
      write: (bytes) => guarded(channel.write(bytes)),
      drain: () => guarded(channel.drain()),
      setBaudRate: (baud) => guarded(channel.setBaudRate(baud)),
      setBreak: (on) => guarded(channel.setBreak(on)),
      close: () => channel.close(),
    };
    try {
      return await withAnySignal([stop, ended.signal], async (signal) => {
        await sleep(this.clock, this.settings.startupDelayMs, signal);
        line = new Line(watched, this.settings, this.clock, signal);
        await line.adapter?.startUp();
        this.#line = line;
        this.state$.next({ state: 'up' });
        await new Wakeup().wait(signal);
        throw signal.reason;
      });
    } finally {
      await channel.close().catch(() => {});
    }
  }
}
