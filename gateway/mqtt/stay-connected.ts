import type { IClientOptions } from 'mqtt';
import { Backoff } from '../support/backoff.js';
import { sleep } from '../support/clock.js';
import { withoutSecrets } from '../support/logger.js';
import { Throttle } from '../uplinks/throttle.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { openConnection, type Protocol } from './connect.js';
import { type BrokerLimits, Session } from './session.js';

const STABLE_MS = 10_000;
const FAREWELL_MS = 1500;

export const UNCONFIRMED =
  'Delivery is unconfirmed: MQTT 3.1.1 acknowledges even what the broker refuses. Use MQTT 5, or check that readings arrive.';

export interface SessionPlan {
  url: string;
  protocol: Protocol;
  /** Asked for each connection, since credentials expire. */
  options(): IClientOptions;
  /** The service says no by ending the connection, so its acknowledgement holds on 3.1.1 too. */
  hangsUpOnRefusal?: boolean;
  maxRate?: number;
  limits?: BrokerLimits;
  /** Uses the session until its signal aborts. Resolving asks for a fresh connection at once. */
  serve(session: Session): Promise<void>;
  /** The last words before a clean stop. */
  farewell?(session: Session): Promise<void>;
}

/** Connects, and connects again after every failure, until `stop` aborts. */
export async function stayConnected(
  plan: SessionPlan,
  { clock, status, document }: UplinkContext,
  stop: AbortSignal,
): Promise<void> {
  const backoff = new Backoff(500, 20_000);
  const throttle = plan.maxRate === undefined ? undefined : new Throttle(clock, plan.maxRate);
  const spoke5 = document<string>('mqtt-5-broker');
  const broker = withoutSecrets(plan.url);
  while (!stop.aborted) {
    const beganMs = clock.monotonicMs();
    try {
      const protocol = plan.protocol === 'auto' && spoke5.read() === broker ? '5-before' : plan.protocol;
      const session = new Session(
        await openConnection(plan.url, plan.options(), protocol, stop),
        clock,
        throttle,
        plan.limits,
      );
      if (protocol === 'auto' && session.version === '5') spoke5.write(broker);
      status.connected();
      if (session.version === '3.1.1' && !plan.hangsUpOnRefusal) status.warn('unconfirmed', UNCONFIRMED);
      const leave = async (): Promise<void> => {
        const cancel = clock.after(FAREWELL_MS, () => session.end(new Error('Stopped.')));
        await plan.farewell?.(session).catch(() => {});
        await session.disconnect();
        cancel();
      };
      const onStop = (): void => void leave();
      stop.addEventListener('abort', onStop);
      if (stop.aborted) onStop();
      try {
        await plan.serve(session);
      } finally {
        stop.removeEventListener('abort', onStop);
        session.end(new Error('The connection was closed.'));
      }
    } catch (error) {
      if (stop.aborted) return;
      status.down(error);
      if (clock.monotonicMs() - beganMs > STABLE_MS) backoff.reset();
      await sleep(clock, backoff.nextMs(), stop).catch(() => {});
    }
  }
}
