import { staleAfterMs } from '../../schemas/freshness.js';
import type { Health, Reading } from '../../schemas/payloads.js';
import type { Feed, Publication } from '../pipeline/feed.js';
import type { Cancel, Clock } from '../support/clock.js';

/** How long a retained topic may lag on a metered link while nothing of note happens. */
export const QUIET_MS = 3_600_000;
const NOTABLE_WATER_POINTS = 1;

/** Tells consumers that a pause is no fault. */
export function forQuietLink(publication: Publication): Publication {
  if (publication.kind === 'health' && publication.payload)
    return { ...publication, payload: { ...publication.payload, quietMs: QUIET_MS } };
  if (publication.kind !== 'zoneState' || !publication.payload?.validUntil) return publication;
  const validUntil = new Date(Date.parse(publication.payload.validUntil) + QUIET_MS).toISOString();
  return { ...publication, payload: { ...publication.payload, validUntil } };
}

function statusIn({ buses, uplinks, store, clockWarning, fileWarning }: Health): unknown {
  return [
    Object.values(buses).map((bus) => [
      bus.link,
      bus.sensorsOnline,
      bus.sensorsOffline,
      bus.missing,
      bus.collisions,
      bus.warnings,
    ]),
    Object.values(uplinks).map(({ state, warning, dropped, refused }) => [
      state,
      warning,
      dropped > 0,
      refused > 0,
    ]),
    [store.state, store.warning, store.lost > 0, clockWarning, fileWarning],
  ];
}

function waterMoved(before: Reading, { values }: Reading): boolean {
  return Object.entries(values).some(
    ([key, value]) =>
      key.startsWith('vwc') && Math.abs((value ?? 0) - (before.values[key] ?? 0)) >= NOTABLE_WATER_POINTS,
  );
}

/** What must be told at once when it changes; undefined for a topic that is never held back. */
function statusOf({ kind, payload }: Publication): unknown {
  if (!payload) return undefined;
  if (kind === 'health') return statusIn(payload);
  if (kind === 'zoneState') return [payload.status, payload.reasons, payload.lastWetting?.time];
  return kind === 'state'
    ? [payload.serial, payload.calibration, payload.flags.map(({ field, code }) => [field, code])]
    : undefined;
}

/** Holds back `state`, `health` and a zone's state while they say much the same. */
export class Thinning {
  readonly #topics = new Map<
    string,
    { sent: Publication; held?: Publication; heardMs: number; cancel: Cancel }
  >();

  constructor(
    private readonly feed: Feed,
    private readonly clock: Clock,
    private readonly send: (publication: Publication) => void,
  ) {}

  take(publication: Publication): void {
    const past = this.#topics.get(publication.topic);
    if (past && !this.#isNews(past.sent, publication, this.clock.monotonicMs() - past.heardMs)) {
      Object.assign(past, { held: publication, heardMs: this.clock.monotonicMs() });
      return;
    }
    this.#release(publication, this.clock.monotonicMs());
  }

  close(): void {
    for (const { cancel } of this.#topics.values()) cancel();
  }

  #isNews(sent: Publication, next: Publication, gapMs: number): boolean {
    if (JSON.stringify(statusOf(sent)) !== JSON.stringify(statusOf(next))) return true;
    if (sent.kind !== 'state' || next.kind !== 'state' || !sent.payload || !next.payload) return false;
    const wasStale = gapMs > staleAfterMs(this.feed.current('info', next.id)?.intervalMs ?? 0);
    // The first reading after a start follows the restored one at once.
    const isOld = Date.parse(next.payload.time) - Date.parse(sent.payload.time) > QUIET_MS;
    return wasStale || isOld || waterMoved(sent.payload, next.payload);
  }

  #release(publication: Publication, heardMs: number): void {
    const { topic } = publication;
    this.#topics.get(topic)?.cancel();
    this.#topics.delete(topic);
    this.send(publication);
    if (statusOf(publication) === undefined) return;
    const cancel = this.clock.after(QUIET_MS, () => {
      const { held, heardMs: lastMs = 0 } = this.#topics.get(topic) ?? {};
      if (held) this.#release(held, lastMs);
      else this.#topics.delete(topic);
    });
    this.#topics.set(topic, { sent: publication, heardMs, cancel });
  }
}
