import { filter } from 'rxjs';
import type { Health } from '../../schemas/payloads.js';
import { type Cancel, type Clock, every, isoNow } from '../support/clock.js';
import { VERSION } from '../support/package.js';
import type { Feed } from './feed.js';

const CHECK_MS = 2000;
/** Counters always creep, so alone they are published only this often: many uplinks are metered. */
const ROUTINE_MS = 30_000;
const AFTER_EVENT_MS = 200;

export type HealthParts = Pick<
  Health,
  | 'simulated'
  | 'rawAllowed'
  | 'buses'
  | 'uplinks'
  | 'store'
  | 'clockWarning'
  | 'fileWarning'
  | 'replayOf'
  | 'units'
>;

/** What is worth telling at once when it changes. */
function news({ buses, uplinks, store, clockWarning }: HealthParts): string {
  return JSON.stringify([
    Object.values(buses).map((bus) => [
      bus.link,
      bus.crcErrors,
      bus.retries,
      bus.roundMs === null,
      bus.collisions,
      bus.warnings,
    ]),
    // One reading in flight is no backlog.
    Object.values(uplinks).map(({ state, error, warning, backlog, dropped, refused }) => [
      warning,
      refused,
      state,
      error,
      backlog > 1 && backlog,
      dropped,
    ]),
    [store.state, store.unsaved, store.lost, store.invalid, store.warning, clockWarning],
  ]);
}

export function publishHealth(feed: Feed, clock: Clock, gather: () => HealthParts): Cancel {
  const startMs = clock.monotonicMs();
  let last = { news: '', atMs: -Infinity };
  let cancelPending: Cancel | undefined;
  const publish = (always: boolean): void => {
    const parts = gather();
    const nowMs = clock.monotonicMs();
    if (!always && news(parts) === last.news && nowMs - last.atMs < ROUTINE_MS) return;
    last = { news: news(parts), atMs: nowMs };
    const uptimeS = Math.round((nowMs - startMs) / 1000);
    feed.publish('health', '', {
      gateway: feed.gatewayId,
      time: isoNow(clock),
      version: VERSION,
      instance: feed.instance,
      uptimeS,
      ...parts,
    });
  };
  publish(true);
  const stopChecking = every(clock, CHECK_MS, () => publish(false));
  const events = feed.publications$.pipe(filter(({ kind }) => kind === 'event')).subscribe(() => {
    cancelPending ??= clock.after(AFTER_EVENT_MS, () => {
      cancelPending = undefined;
      publish(true);
    });
  });
  return () => {
    stopChecking();
    cancelPending?.();
    events.unsubscribe();
  };
}
