import { topicOf } from '../pipeline/feed.js';
import type { Cancel } from '../support/clock.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import type { Session } from './session.js';
import { rootOf } from './topics.js';

/** Two of the other's routine `health` messages. */
const LISTEN_MS = 70_000;

/**
 * Notices another gateway with this one's id on a broker, by `health` messages that this process did not write.
 * Hearing them all day would mean downloading its own, so it listens only after either has announced its `status`.
 */
export class DuplicateIdWatch {
  /** Whether the broker, at this connection, still had a `health` from this process. */
  brokerRemembers = false;
  /** What the broker held when this process first came, which an earlier run has left. */
  #leftover: string | undefined;
  #heardSelf = false;
  readonly #reported = new Set<string>();

  constructor(
    private readonly context: Pick<UplinkContext, 'feed' | 'clock'>,
    private readonly uplink: string,
    /** A copy of this gateway that was given its own id has cleared what it took for its old topics. */
    private readonly onCleared: () => void,
  ) {}

  async watch(session: Session): Promise<void> {
    const { feed, clock } = this.context;
    const [health = '', status = ''] = (['health', 'status'] as const).map(
      (kind) => rootOf(feed.gatewayId) + topicOf(kind),
    );
    let stopListening: Cancel | undefined;
    const listen = async (): Promise<void> => {
      const wasListening = stopListening !== undefined;
      stopListening?.();
      stopListening = clock.after(LISTEN_MS, () => {
        stopListening = undefined;
        session.unsubscribe(health);
      });
      if (!wasListening) await session.subscribe(health);
    };
    this.brokerRemembers = false;
    session.signal.addEventListener('abort', () => stopListening?.());
    session.onMessage(({ topic, payload, retain }) => {
      if (topic === health) this.#hear(payload.toString(), retain);
      if (topic !== status || session.signal.aborted) return;
      if (payload.length === 0) this.onCleared();
      else listen().catch(() => {});
    });
    await listen();
    await session.subscribe(status);
  }

  #hear(text: string, retained: boolean): void {
    const { feed } = this.context;
    const [, instance] = /"instance":"([\w-]{1,40})"/.exec(text) ?? [];
    if (instance === feed.instance) {
      this.#heardSelf = true;
      this.brokerRemembers ||= retained;
      return;
    }
    if (!this.#heardSelf && retained) this.#leftover ??= text;
    if (!instance || text === this.#leftover || this.#reported.has(instance) || this.#reported.size > 100)
      return;
    this.#reported.add(instance);
    const message = `Another gateway on uplink "${this.uplink}" also has the id "${feed.gatewayId}", so their topics and seq are mixed up. Give each its own id.`;
    feed.report({ type: 'duplicate-gateway', level: 'error', message, uplink: this.uplink });
  }
}
