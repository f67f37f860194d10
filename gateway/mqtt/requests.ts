import { createHash } from 'node:crypto';
import type { Subscription } from 'rxjs';
import type { Dispatcher } from '../commands/dispatcher.js';
import type { Origin } from '../commands/request.js';
import type { Mirror } from './mirror.js';

const MAX_REMEMBERED = 200;
const MAX_NAME_LENGTH = 200;

export interface RequestPacket {
  topic: string;
  payload: Buffer | string;
  retain: boolean;
  properties?: { responseTopic?: string; correlationData?: Buffer };
}

/** Carries requests from one broker to the dispatcher, and their replies back to that broker. */
export class Requests {
  readonly filter: string;
  readonly #prefix: string;
  readonly #refusedRetained = new Set<string>();
  readonly #late: Subscription;

  constructor(
    private readonly dispatcher: Pick<Dispatcher, 'handle' | 'lateReplies$'>,
    private readonly mirror: Mirror,
    private readonly via: string,
  ) {
    this.#prefix = `${mirror.root}commands/`;
    this.filter = `${this.#prefix}#`;
    this.#late = dispatcher.lateReplies$.subscribe(({ via: lateVia, name, reply }) => {
      if (lateVia === via)
        mirror.outbox.put({ topic: this.#replyTopic(name), payload: JSON.stringify(reply) });
    });
  }

  isRequest(topic: string): boolean {
    return topic.startsWith(this.#prefix);
  }

  take({ topic, payload, retain, properties = {} }: RequestPacket, sender: Omit<Origin, 'via'>): void {
    if (!this.isRequest(topic)) return;
    // An empty retained message is how someone clears a retained request.
    if (retain && (payload.length === 0 || this.#refusedBefore(topic, payload))) return;
    const name = topic.slice(this.#prefix.length);
    const { responseTopic, correlationData } = properties;
    const topics = new Set([
      this.#replyTopic(name),
      ...(responseTopic && this.#mayReplyTo(responseTopic) ? [responseTopic] : []),
    ]);
    this.dispatcher.handle({
      name,
      payload,
      retained: retain,
      origin: { via: this.via, ...sender },
      reply: (reply) => {
        const error = {
          code: 'unsupported',
          message: 'The reply is larger than this broker or its link takes. Ask for less.',
        };
        const ifTooLarge =
          reply.status === 'ok' ? JSON.stringify({ id: reply.id, status: 'error', error }) : undefined;
        for (const each of topics)
          this.mirror.outbox.put({
            topic: each,
            payload: JSON.stringify(reply),
            correlationData,
            ifTooLarge,
          });
      },
    });
  }

  close(): void {
    this.#late.unsubscribe();
  }

  #replyTopic(name: string): string {
    return `${this.mirror.root}replies/${[...name].slice(0, MAX_NAME_LENGTH).join('')}`;
  }

  /** A sender must not be able to make the gateway speak on a gateway's own topics, or on one that ends the connection. */
  #mayReplyTo(topic: string): boolean {
    const gatewaysOwn = /^sdi12\/[^/]+\/(status|health|events|sensors|zones|commands)(\/|$)/.test(topic);
    return topic.length <= 500 && !gatewaysOwn && !/^\$|[#+\p{Cc}]/u.test(topic);
  }

  /** A retained request comes back at every reconnect, and is still one request. */
  #refusedBefore(topic: string, payload: Buffer | string): boolean {
    const digest = createHash('sha256').update(topic).update(payload).digest('base64');
    if (this.#refusedRetained.has(digest)) return true;
    if (this.#refusedRetained.size >= MAX_REMEMBERED) this.#refusedRetained.clear();
    this.#refusedRetained.add(digest);
    return false;
  }
}
