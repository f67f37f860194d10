import { existsSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { UsageError } from '../support/errors.js';
import { databasePath } from './files.js';
import { lockFolder } from './lock.js';
import { FORMAT_VERSION, formatVersionOf, migrate } from './migrations.js';

export function openDatabase(folder: string, format = FORMAT_VERSION): Database {
  const db = new Sqlite(databasePath(folder));
  try {
    formatVersionOf(db);
    db.pragma('journal_mode = WAL');
    // With anything less, a power cut could take back a reading that was already published.
    db.pragma('synchronous = FULL');
    db.pragma('cache_size = -2000');
    db.pragma('journal_size_limit = 4194304');
    migrate(db, format);
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** In whichever format it has. */
export function openAsItIs(folder: string): Database {
  const path = databasePath(folder);
  if (!existsSync(path))
    throw new UsageError(`There is no store in ${folder}. Check dataDir, or run the gateway first.`);
  const db = new Sqlite(path, { readonly: true });
  formatVersionOf(db);
  db.pragma('cache_size = -2000');
  return db;
}

/** For programs that read beside a running gateway. A store from an older release is upgraded first. */
export function openDatabaseToRead(folder: string): Database {
  const db = openAsItIs(folder);
  if (formatVersionOf(db) === FORMAT_VERSION) return db;
  db.close();
  const unlock = lockFolder(folder, 'It is an older release: restart it, which upgrades the store.');
  try {
    openDatabase(folder).close();
  } finally {
    unlock();
  }
  return openAsItIs(folder);
}

export function bytesInUse(db: Database): number {
  const pragma = (name: string): number => db.pragma(name, { simple: true }) as number;
  return (pragma('page_count') - pragma('freelist_count')) * pragma('page_size');
}
