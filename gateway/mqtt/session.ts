import type { IPublishPacket, MqttClient } from 'mqtt';
import { type Cancel, type Clock, every } from '../support/clock.js';
import { systemCodeOf } from '../support/errors.js';
import { sharedController } from '../support/signals.js';
import { Throttle } from '../uplinks/throttle.js';
import type { Connection } from './connect.js';
import { FILLING_BYTES, LinkSpeed } from './link-speed.js';
import type { Message, Outlet } from './topics.js';

/** More in flight is no faster, and 20 is what Mosquitto allows by default. */
export const WINDOW = 20;
const CHECK_MS = 3000;
/** The oldest message in flight may wait this long. Then the link is half open, or the broker has dropped it. */
const ACK_TIMEOUT_MS = 15_000;
/** Gives a large message its time on a slow link. */
const SLOWEST_BYTES_PER_MS = 1;
/** Readings and keep-alives wait behind a message. A reply that can be cut short should take the first; none may take the second. */
const USUAL_SENDING_MS = 5000;
const LONGEST_SENDING_MS = 30_000;
const TOO_LARGE = 0x95;

/** The broker answered a message with a PUBACK that says no. */
export class Refused extends Error {
  constructor(
    readonly reasonCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** What a service allows, beyond what its CONNACK says. */
export interface BrokerLimits {
  retain?: boolean;
  maxPayloadBytes?: number;
  /** A payload of this size uses up one turn of the rate; a larger one uses more. */
  bytesPerTurn?: number;
  /** The least time between two retained messages on one topic. */
  retainedGapMs?: number;
  allowsTopic?(topic: string): boolean;
}

export class Unacknowledged extends Error {
  constructor() {
    super('The broker has stopped acknowledging messages.');
  }
}

/** As MQTT 5 counts it against a broker's maximum. */
function packetBytes({ topic, payload, correlationData }: Message, withAlias: boolean): number {
  const lengthBytes = (length: number): number => Math.max(1, Math.ceil(Math.log2(length + 1) / 7));
  const properties = (correlationData ? 3 + correlationData.length : 0) + (withAlias ? 3 : 0);
  const rest =
    2 + Buffer.byteLength(topic) + 2 + lengthBytes(properties) + properties + Buffer.byteLength(payload);
  return 1 + lengthBytes(rest) + rest;
}

interface Pending {
  message: Message;
  resolve(): void;
  reject(error: unknown): void;
}

/** One MQTT connection, from CONNACK to its end. Every publish settles: on its PUBACK, or when the link ends. */
export class Session implements Outlet {
  readonly #client: MqttClient;
  readonly #ended = sharedController();
  readonly #window: number;
  readonly canRetain: boolean;
  readonly #speed = new LinkSpeed();
  readonly #aliases = new Map<string, number>();
  readonly #mostAliases: number;
  readonly #maxPacketBytes: number;
  readonly #queued: Pending[] = [];
  /** Not a Set, whose outgrown tables keep each message alive until a full collection. */
  readonly #inFlight: Pending[] = [];
  readonly #retainedPace = new Map<string, Throttle>();
  readonly #stopChecking: Cancel;
  #unansweredMs = 0;
  #subscribing = 0;

  constructor(
    { client, connack, cannotRetain }: Connection,
    private readonly clock: Clock,
    private readonly throttle?: Throttle,
    private readonly limits: BrokerLimits = {},
  ) {
    this.#client = client;
    this.#window = Math.min(WINDOW, connack.properties?.receiveMaximum ?? WINDOW);
    this.canRetain =
      connack.properties?.retainAvailable !== false && limits.retain !== false && !cannotRetain;
    this.#mostAliases = connack.properties?.topicAliasMaximum ?? 0;
    this.#maxPacketBytes = connack.properties?.maximumPacketSize ?? Infinity;
    client.on('error', (error) => this.end(new Error(`The connection failed (${error.message}).`)));
    client.on('disconnect', ({ reasonCode }) =>
      this.end(new Error(`The broker ended the connection (reason ${reasonCode}).`)),
    );
    client.on('close', () => this.end(new Error('The connection was closed.')));
    this.#stopChecking = every(clock, CHECK_MS, () => {
      this.#unansweredMs = this.#inFlight.length + this.#subscribing > 0 ? this.#unansweredMs + CHECK_MS : 0;
      const [oldest] = this.#inFlight;
      const sendingMs = (oldest?.message.payload.length ?? 0) / SLOWEST_BYTES_PER_MS;
      if (this.#unansweredMs >= ACK_TIMEOUT_MS + sendingMs) this.end(new Unacknowledged());
    });
  }

  /** Aborts, with the cause, when the connection ends. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  get version(): '5' | '3.1.1' {
    return this.#client.options.protocolVersion === 5 ? '5' : '3.1.1';
  }

  get maxReplyBytes(): number {
    const limit = Math.min(this.limits.maxPayloadBytes ?? Infinity, this.#maxPacketBytes - 200);
    return Math.min(
      limit,
      Math.max(
        FILLING_BYTES,
        this.#speed.bytesPerMs * Math.min(USUAL_SENDING_MS, this.#longestSendingMs / 2),
      ),
    );
  }

  async publish(message: Message): Promise<void> {
    const { topic, payload, ifTooLarge } = message;
    const { maxPayloadBytes = Infinity, bytesPerTurn = Infinity, retainedGapMs, allowsTopic } = this.limits;
    // A broker hangs up on what is past its limits, and would do so again after every reconnect.
    const bytes = Buffer.byteLength(payload);
    const isTooSlow =
      !message.retain && bytes > 2 * FILLING_BYTES && bytes > this.#speed.bytesPerMs * this.#longestSendingMs;
    if (isTooSlow || bytes > maxPayloadBytes || this.#isOversized(message, { withAlias: false })) {
      if (ifTooLarge) return this.publish({ ...message, payload: ifTooLarge, ifTooLarge: undefined });
      throw new Refused(
        TOO_LARGE,
        `A message of ${bytes} bytes for ${topic} is more than the ${isTooSlow ? 'link carries in time' : 'broker takes'}.`,
      );
    }
    if (allowsTopic?.(topic) === false)
      throw new Refused(0x90, `The broker does not take the topic ${topic}.`);
    // Where nothing is retained there is nothing to clear.
    if (message.retain && !this.canRetain && bytes === 0) return;
    if (message.retain && this.canRetain && retainedGapMs) {
      const pace = this.#retainedPace.get(topic) ?? new Throttle(this.clock, 1000 / retainedGapMs);
      this.#retainedPace.set(topic, pace);
      await pace.take(this.signal);
    }
    if (this.throttle && !message.urgent)
      await this.throttle.take(this.signal, Math.max(1, bytes / bytesPerTurn));
    this.signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      this.#queued.push({ message, resolve, reject });
      this.#sendQueued();
    });
  }

  /** For a message that the other side may never acknowledge. */
  publishUnconfirmed(topic: string, payload: string): void {
    if (!this.signal.aborted) this.#client.publish(topic, payload, { qos: 0 }, () => {});
  }

  onMessage(listener: (packet: IPublishPacket & { payload: Buffer }) => void): void {
    this.#client.on('message', (_topic, payload, packet) => listener({ ...packet, payload }));
  }

  /** False where the broker refuses. A message published as retained arrives marked so, where MQTT 5 allows. */
  subscribe(filter: string): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      const ended = (): void => reject(this.signal.reason);
      this.signal.addEventListener('abort', ended);
      this.#subscribing++;
      this.#client.subscribe(filter, { qos: 1, ...(this.version === '5' && { rap: true }) }, (error) => {
        this.signal.removeEventListener('abort', ended);
        this.#subscribing--;
        resolve(!error);
      });
    });
  }

  unsubscribe(filter: string): void {
    if (!this.signal.aborted) this.#client.unsubscribe(filter, () => {});
  }

  /** Says goodbye, so that the broker does not send the will. */
  async disconnect(): Promise<void> {
    if (this.signal.aborted) return;
    await new Promise((resolve) => {
      this.signal.addEventListener('abort', resolve);
      this.#client.end(false);
    });
  }

  end(reason: Error): void {
    if (this.signal.aborted) return;
    this.#ended.abort(reason);
    this.#stopChecking();
    for (const pending of [...this.#inFlight, ...this.#queued.splice(0)]) pending.reject(reason);
    this.#client.end(true);
    this.#client.stream.destroy();
  }

  get #longestSendingMs(): number {
    return Math.min(LONGEST_SENDING_MS, 1000 * (this.#client.options.keepalive || Infinity));
  }

  #isOversized(message: Message, { withAlias }: { withAlias: boolean }): boolean {
    return this.#maxPacketBytes < Infinity && packetBytes(message, withAlias) > this.#maxPacketBytes;
  }

  /** After its first use, a topic goes as a number. */
  #addressed(message: Message): { topic: string; topicAlias?: number } {
    const { topic, aliased } = message;
    const known = this.#aliases.get(topic);
    if (known) return { topic: '', topicAlias: known };
    if (
      !aliased ||
      this.#aliases.size >= this.#mostAliases ||
      this.#isOversized(message, { withAlias: true })
    )
      return { topic };
    this.#aliases.set(topic, this.#aliases.size + 1);
    return { topic, topicAlias: this.#aliases.size };
  }

  #sendQueued(): void {
    while (this.#inFlight.length < this.#window) {
      const pending = this.#queued.shift();
      if (!pending) return;
      this.#inFlight.push(pending);
      const { topic, payload, retain = false, correlationData } = pending.message;
      const { topic: onWire, topicAlias } = this.#addressed(pending.message);
      const properties =
        (correlationData || topicAlias) && this.version === '5'
          ? { ...(correlationData && { correlationData }), ...(topicAlias && { topicAlias }) }
          : undefined;
      const delivered = this.#speed.sending(payload.length + topic.length, this.clock.monotonicMs());
      this.#client.publish(
        onWire,
        payload,
        { qos: 1, retain: retain && this.canRetain, properties },
        (error, packet) => {
          delivered(this.clock.monotonicMs());
          const at = this.#inFlight.indexOf(pending);
          if (at === 0) this.#unansweredMs = 0;
          if (at >= 0) this.#inFlight.splice(at, 1);
          const reasonCode = Number(systemCodeOf(error));
          if (error && reasonCode >= 0x80)
            pending.reject(new Refused(reasonCode, `The broker refuses ${topic} (${error.message}).`));
          else if (error || !packet) pending.reject(error ?? new Error('The connection was closed.'));
          else pending.resolve();
          this.#sendQueued();
        },
      );
    }
  }
}
