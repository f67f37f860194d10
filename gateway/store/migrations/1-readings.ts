import type { Database } from 'better-sqlite3';

export function toFormat1(db: Database): void {
  db.exec(`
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
  `);
}
