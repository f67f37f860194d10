import type { Database } from 'better-sqlite3';
import { UsageError } from '../support/errors.js';
import { toFormat1 } from './migrations/1-readings.js';
import { toFormat2 } from './migrations/2-places.js';

/** Entry n takes the store from format n to n + 1. A released entry never changes; add another. */
const MIGRATIONS = [toFormat1, toFormat2];

export const FORMAT_VERSION = MIGRATIONS.length;

export function formatVersionOf(db: Database): number {
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > FORMAT_VERSION) {
    throw new UsageError(
      `${db.name} has format ${version}, from a newer release; this one reads up to ${FORMAT_VERSION}. Install the newer release again. Nothing was changed.`,
    );
  }
  return version;
}

/** Each step commits with its version number, so a power cut leaves one format or the next. */
export function migrate(db: Database, upTo = FORMAT_VERSION): void {
  for (let version = formatVersionOf(db); version < upTo; version++) {
    db.transaction(() => {
      MIGRATIONS[version]?.(db);
      db.pragma(`user_version = ${version + 1}`);
    })();
  }
}
