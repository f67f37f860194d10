import type { IClientOptions } from 'mqtt';
import { Backoff } from '../support/backoff.js';
import { sleep } from '../support/clock.js';
import { Throttle } from '../uplinks/throttle.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { openConnection, type Protocol } from './connect.js';
import { type BrokerLimits, Session } from './session.js';

const STABLE_MS = 10_000;
const FAREWELL_MS = 1500;

export interface SessionPlan {
  url: string;
  protocol: Protocol;
  /** Asked for each connection, since credentials expire. */
  options(): IClientOptions;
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
  { clock, status }: UplinkContext,
  stop: AbortSignal,
): Promise<void> {
  const backoff = new Backoff(500, 20_000);
  const throttle = plan.maxRate === undefined ? undefined : new Throttle(clock, plan.maxRate);
  while (!stop.aborted) {
    const beganMs = clock.monotonicMs();
    try {
      const session = new Session(
        await openConnection(plan.url, plan.options(), plan.protocol, stop),
        clock,
        throttle,
        plan.limits,
      );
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
