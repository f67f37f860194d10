import type { Subscription } from 'rxjs';
import { TOPICS } from '../../schemas/topics.js';
import { type Feed, type Publication, topicOf } from '../pipeline/feed.js';
import type { Sender } from '../store/deliver.js';
import { Outbox } from './outbox.js';
import { WINDOW } from './session.js';
import { encode, type Message, type Outlet, rootOf } from './topics.js';

/** The gateway's topic tree as one broker should have it. The embedded broker and each uplink have their own. */
export class Mirror {
  readonly outbox = new Outbox();
  readonly root: string;
  readonly #subscription: Subscription;

  constructor(private readonly feed: Feed) {
    this.root = rootOf(feed.gatewayId);
    this.#subscription = feed.publications$.subscribe((publication) =>
      this.outbox.put(this.#toMessage(publication)),
    );
  }

  /** A broker may have lost its retained messages, so each connection starts with all of them. */
  refresh(): void {
    for (const publication of this.feed.retained()) this.outbox.put(this.#toMessage(publication));
  }

  readingsTo(outlet: Outlet): Sender {
    return {
      batchSize: 1,
      window: WINDOW,
      send: async (readings) => {
        for (const reading of readings)
          await outlet.publish({
            topic: this.root + topicOf('reading', reading.sensor),
            payload: encode(reading),
          });
      },
    };
  }

  close(): void {
    this.#subscription.unsubscribe();
  }

  #toMessage({ kind, topic, payload }: Publication): Message {
    return { topic: this.root + topic, payload: encode(payload), retain: TOPICS[kind].retained };
  }
}
