import type { Database } from 'better-sqlite3';
import { UsageError } from '../support/errors.js';

/** Entry n takes the store from format n to n + 1. A released entry never changes; add another. */
const MIGRATIONS = [
  `
  -- Ids are numbered, and what consecutive readings share is kept once, so that a reading stays small.
  CREATE TABLE sensors (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, last_seq INTEGER NOT NULL) STRICT;
  CREATE TABLE sources (id INTEGER PRIMARY KEY, sensor INTEGER NOT NULL, description TEXT NOT NULL UNIQUE) STRICT;
  CREATE TABLE readings (
    seq INTEGER PRIMARY KEY,
    sensor INTEGER NOT NULL,
    source INTEGER NOT NULL,
    time INTEGER NOT NULL,
    raw TEXT NOT NULL,
    vals TEXT NOT NULL,
    flags TEXT
  ) STRICT;
  CREATE INDEX readings_by_time ON readings (sensor, time);
  CREATE TABLE documents (name TEXT PRIMARY KEY, body TEXT NOT NULL) STRICT, WITHOUT ROWID;
  CREATE TABLE journal (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, key TEXT NOT NULL, body TEXT NOT NULL) STRICT;
  CREATE INDEX journal_by_key ON journal (kind, key);
  `,
];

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
export function migrate(db: Database): void {
  for (let version = formatVersionOf(db); version < FORMAT_VERSION; version++) {
    db.transaction(() => {
      db.exec(MIGRATIONS[version] ?? '');
      db.pragma(`user_version = ${version + 1}`);
    })();
  }
}
