import { sleep } from '../gateway/support/clock.js';
import { messageOf } from '../gateway/support/errors.js';
import { Wakeup } from '../gateway/support/wakeup.js';
import type { UplinkContext } from '../gateway/uplinks/uplink.js';
import type { ZoneState } from '../schemas/zones.js';

/** Platforms count each data point, so a zone whose status stays is sent no more often. */
const ROUTINE_MS = 290_000;
const AFTER_FAILURE_MS = 30_000;

export const ZONE_UNITS: Readonly<Record<string, string>> = {
  waterMm: 'mm',
  depletionMm: 'mm',
  depletionPercent: '%',
  waterUseMmPerDay: 'mm/d',
  hoursToRefill: 'h',
};

/** As plain numbers. `known` is 0 while the others are null, so that an old "needs water" cannot pass for the present. */
export function zoneValues(state: ZoneState): Record<string, number | null> {
  const { needsWater, waterMm, depletionMm, depletionPercent, waterUseMmPerDay, forecast, time } = state;
  return {
    known: Number(needsWater !== null),
    needsWater: needsWater === null ? null : Number(needsWater),
    waterMm,
    depletionMm,
    depletionPercent,
    waterUseMmPerDay,
    hoursToRefill: forecast?.refillAt
      ? Math.round((Date.parse(forecast.refillAt) - Date.parse(time)) / 3_600_000)
      : null,
  };
}

/** Sends each zone's newest state until `signal` aborts. A state is not stored, so an outage leaves a gap. */
export async function sendZones(
  { feed, clock, status }: UplinkContext,
  signal: AbortSignal,
  send: (state: ZoneState) => Promise<unknown>,
): Promise<void> {
  const sent = new Map<string, { state: ZoneState; atMs: number }>();
  const changed = new Wakeup();
  const subscription = feed.publications$.subscribe(({ kind }) => kind === 'zoneState' && changed.wake());
  const isDue = (state: ZoneState): boolean => {
    const last = sent.get(state.zone);
    return (
      !last ||
      last.state.status !== state.status ||
      (last.state !== state && clock.monotonicMs() - last.atMs >= ROUTINE_MS)
    );
  };
  while (!signal.aborted) {
    const due = [...feed.ids.zones].flatMap((id) => feed.current('zoneState', id) ?? []).filter(isDue);
    let failure: string | undefined;
    for (const state of due) {
      await send(state).then(
        () => sent.set(state.zone, { state, atMs: clock.monotonicMs() }),
        (error: unknown) => {
          failure = `Zone ${state.zone} was not sent. ${messageOf(error)}`;
        },
      );
    }
    if (due.length > 0 && !signal.aborted) status.warn('zones', failure);
    if (failure || due.length === 0)
      await (failure ? sleep(clock, AFTER_FAILURE_MS, signal) : changed.wait(signal)).catch(() => {});
  }
  subscription.unsubscribe();
}
