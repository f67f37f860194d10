import type { Feed } from '../pipeline/feed.js';
import { occupantOf } from '../sensors/site.js';
import { readSite } from '../sensors/site-store.js';
import { openAsItIs } from '../store/database.js';
import { Documents } from '../store/documents.js';

// Brokers still hold the retained topics of a store that a restore has replaced.

export const REPLACED_IDS = 'replaced-ids';
type Ids = Record<keyof Feed['ids'], string[]>;

/** None where the store is missing or does not open, which may be the reason for the restore. */
export function idsIn(dataDir: string): Ids {
  let db: ReturnType<typeof openAsItIs> | undefined;
  try {
    db = openAsItIs(dataDir);
    const documents = new Documents(db);
    const sensors = readSite(documents)
      .places.filter(occupantOf)
      .map(({ id }) => id);
    const zones = documents.named<string[]>('zones').read() ?? [];
    // It may itself have been restored, and never run.
    const earlier = documents.named<Ids>(REPLACED_IDS).read();
    return {
      sensors: [...new Set([...sensors, ...(earlier?.sensors ?? [])])],
      zones: [...new Set([...zones, ...(earlier?.zones ?? [])])],
    };
  } catch {
    return { sensors: [], zones: [] };
  } finally {
    db?.close();
  }
}

/** Call once the sensors and zones of this run are published. */
export function clearReplacedIds(documents: Documents, feed: Feed): void {
  const ids = documents.named<Ids>(REPLACED_IDS).read();
  for (const of of ['sensors', 'zones'] as const)
    for (const id of ids?.[of].filter((each) => !feed.ids[of].has(each)) ?? []) feed.clearAll(of, id);
}
