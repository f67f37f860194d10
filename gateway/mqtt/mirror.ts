import type { Subscription } from 'rxjs';
import { TOPICS, type TopicKind } from '../../schemas/topics.js';
import { type Feed, type Publication, topicOf } from '../pipeline/feed.js';
import type { Sender } from '../store/deliver.js';
import type { Clock } from '../support/clock.js';
import { forQuietLink, Thinning } from './metered.js';
import { Outbox } from './outbox.js';
import { WINDOW } from './session.js';
import { encode, type Outlet, rootOf } from './topics.js';

/** The gateway's topic tree as one broker should have it. The embedded broker and each uplink have their own. */
export class Mirror {
  readonly outbox = new Outbox();
  readonly root: string;
  readonly #subscription: Subscription;
  readonly #thinning: Thinning | undefined;

  /** With `meteredBy`, the clock to wait on, it sends as little as will do. */
  constructor(
    private readonly feed: Feed,
    meteredBy?: Clock,
  ) {
    this.root = rootOf(feed.gatewayId);
    this.#thinning = meteredBy && new Thinning(feed, meteredBy, (publication) => this.#put(publication));
    this.#subscription = feed.publications$.subscribe((publication) =>
      this.#thinning ? this.#thinning.take(publication) : this.#put(publication),
    );
  }

  /** A broker may have lost its retained messages, so each connection starts with all of them. */
  refresh(only?: TopicKind): void {
    for (const publication of this.feed.retained())
      if ((only ?? publication.kind) === publication.kind) this.#put(publication);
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
            aliased: true,
          });
      },
    };
  }

  close(): void {
    this.#subscription.unsubscribe();
    this.#thinning?.close();
  }

  #put(publication: Publication): void {
    const { kind, topic, payload } = this.#thinning ? forQuietLink(publication) : publication;
    this.outbox.put({ topic: this.root + topic, payload: encode(payload), retain: TOPICS[kind].retained });
  }
}
