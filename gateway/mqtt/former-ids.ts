import { retainedKinds, topicOf } from '../pipeline/feed.js';
import { sleep } from '../support/clock.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { Refused, type Session } from './session.js';
import { rootOf } from './topics.js';

/** Some services hang up on a topic that their policy does not list, and would do so at every connection. */
const MOST_TRIES = 3;

/**
 * Clears the retained topics that this gateway left on a broker under an earlier id. `more` gives a bridge's own.
 * `willWithinMs` is how long the broker may take to send the last run's will.
 */
export function clearFormerIds(
  { feed, clock, document }: UplinkContext,
  willWithinMs: number,
  more: (gatewayId: string, sensors: string[]) => string[],
): (session: Session) => Promise<void> {
  const stored = document<string[]>('gateway-ids');
  let former = (stored.read() ?? []).filter((id) => id !== feed.gatewayId);
  stored.write([...former, feed.gatewayId]);
  let tries = 0;
  // `status` comes last: a gateway that still has that id takes it as the sign to publish everything again.
  const own = (id: string): string[] =>
    [topicOf('health'), topicOf('status')].map((topic) => rootOf(id) + topic);
  const others = (id: string): string[] => [
    ...(['sensors', 'zones'] as const).flatMap((of) =>
      [...feed.ids[of]].flatMap((each) => retainedKinds(of).map((kind) => rootOf(id) + topicOf(kind, each))),
    ),
    ...more(id, [...feed.ids.sensors]),
  ];
  return async (session) => {
    if (former.length === 0 || tries++ >= MOST_TRIES) return;
    const clear = async (topics: string[]): Promise<void> => {
      for (const topic of topics) {
        await session.publish({ topic, payload: '', retain: true }).catch((error: unknown) => {
          if (!(error instanceof Refused)) throw error;
        });
      }
    };
    await clear(former.flatMap((id) => [...others(id), ...own(id)]));
    await sleep(clock, willWithinMs, session.signal);
    await clear(former.flatMap(own));
    former = [];
    stored.write([feed.gatewayId]);
  };
}
