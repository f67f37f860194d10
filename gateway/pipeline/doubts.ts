import { splitKey } from '../profiles/quantities.js';
import type { Registry } from '../sensors/registry.js';
import { about } from '../sensors/sensor.js';
import type { Store } from '../store/store.js';
import { percent } from '../support/quantity.js';
import type { Draft } from './draft.js';
import type { Feed } from './feed.js';
import { type Ground, type Memory, Quality } from './quality.js';

/** The card is spared more frequent writes. A change of flags is saved at once. */
const SAVE_MS = 3_600_000;

interface Parts {
  registry: Registry;
  store: Store;
  feed: Feed;
  /** What its zone says of a water content. */
  zoneGround(place: string, field: string): Ground | undefined;
}

/** Flags the readings of live sensors, with a memory that outlasts a restart. */
export class Doubts {
  readonly #quality: Quality;
  readonly #saved = new Map<string, { atMs: number; codes: string }>();

  constructor(private readonly parts: Parts) {
    this.#quality = new Quality(
      (place, field) => this.#groundOf(place, field),
      (place) => parts.store.documents.named<Memory>(`quality/${place}`).read(),
    );
  }

  readonly flag = (draft: Draft): Draft => {
    const { sensor, wallMs: atMs, raw, values, columns, calibration = '' } = draft;
    const place = sensor.place.key;
    const source = `${sensor.probe.key} ${calibration}`;
    const { flags, falseRises } = this.#quality.judge({ place, source, atMs, raw, values, columns });
    for (const { field, value } of falseRises) {
      const { seq } = this.parts.feed.current('state', sensor.id) ?? {};
      const message = `The last ${field} of ${sensor.id}, ${value} %, was gone at the next reading, so it was no water. If this recurs, check the cable and its splices.`;
      this.parts.feed.report({ type: 'false-rise', level: 'warn', message, seq, ...about(sensor) });
    }
    const codes = flags.map(({ code }) => code).join();
    const saved = this.#saved.get(place) ?? { atMs, codes: '' };
    const isDue = saved.codes !== codes || Math.abs(atMs - saved.atMs) >= SAVE_MS;
    if (isDue) this.#save(place);
    this.#saved.set(place, isDue ? { atMs, codes } : saved);
    return { ...draft, flags: [...draft.flags, ...flags] };
  };

  saveAll(): void {
    for (const place of this.#saved.keys()) this.#save(place);
  }

  #save(place: string): void {
    this.parts.store.documents.named(`quality/${place}`).writeLater(this.#quality.memoryOf(place));
  }

  /** Outside a zone, the other levels of a profile probe are the neighbours. */
  #groundOf(place: string, field: string): Ground {
    const { driest, wettest } =
      this.parts.registry.sensors.find((each) => each.place.key === place)?.settings ?? {};
    const levelOf = (key: string): number => Number(splitKey(key)[1].slice(1));
    const neighbours = Object.keys(this.#quality.memoryOf(place)?.waters ?? {})
      .filter((key) => key !== field)
      .map((key) => ({ place, field: key, isAbove: levelOf(key) < levelOf(field) }));
    return {
      ...(this.parts.zoneGround(place, field) ?? { neighbours }),
      ...(driest && { driest: percent(driest) }),
      ...(wettest && { wettest: percent(wettest) }),
    };
  }
}
