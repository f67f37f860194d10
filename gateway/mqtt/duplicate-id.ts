import { type Feed, topicOf } from '../pipeline/feed.js';
import type { Session } from './session.js';
import { rootOf } from './topics.js';

/** Notices another gateway with this one's id on a broker, by `health` messages that this process did not write. */
export function watchForDuplicateId(
  feed: Feed,
  uplink: string,
  onCleared: () => void,
): (session: Session) => Promise<unknown> {
  const topic = rootOf(feed.gatewayId) + topicOf('health');
  /** What the broker held when this process first came, which an earlier run has left. */
  let leftover: string | undefined;
  let heardSelf = false;
  const reported = new Set<string>();
  return (session) => {
    session.onMessage((packet) => {
      if (packet.topic !== topic) return;
      const text = packet.payload.toString();
      // A copy of this gateway that was given its own id has cleared what it took for its old topics.
      if (text === '') onCleared();
      const [, instance] = /"instance":"([\w-]{1,40})"/.exec(text) ?? [];
      heardSelf ||= instance === feed.instance;
      if (!heardSelf && packet.retain) leftover ??= text;
      if (
        !instance ||
        instance === feed.instance ||
        text === leftover ||
        reported.has(instance) ||
        reported.size > 100
      )
        return;
      reported.add(instance);
      const message = `Another gateway on uplink "${uplink}" also has the id "${feed.gatewayId}", so their topics and seq are mixed up. Give each its own id.`;
      feed.report({ type: 'duplicate-gateway', level: 'error', message, uplink });
    });
    return session.subscribe(topic);
  };
}
