import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { UsageError } from '../support/errors.js';
import { FORMAT_VERSION, formatVersionOf, migrate } from './migrations.js';

export function databasePath(folder: string): string {
  return join(folder, 'gateway.db');
}

export function openDatabase(folder: string): Database {
  const db = new Sqlite(databasePath(folder));
  try {
    formatVersionOf(db);
    db.pragma('journal_mode = WAL');
    // With anything less, a power cut could take back a reading that was already published.
    db.pragma('synchronous = FULL');
    db.pragma('cache_size = -2000');
    db.pragma('journal_size_limit = 4194304');
    migrate(db);
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** For programs that read beside a running gateway. */
export function openDatabaseToRead(folder: string): Database {
  const path = databasePath(folder);
  if (!existsSync(path))
    throw new UsageError(`There is no store in ${folder}. Check dataDir, or run the gateway first.`);
  const db = new Sqlite(path, { readonly: true });
  if (formatVersionOf(db) < FORMAT_VERSION) {
    throw new UsageError(`${path} is from an older release. Run the gateway once, which upgrades it.`);
  }
  db.pragma('cache_size = -2000');
  return db;
}

export function bytesInUse(db: Database): number {
  const pragma = (name: string): number => db.pragma(name, { simple: true }) as number;
  return (pragma('page_count') - pragma('freelist_count')) * pragma('page_size');
}
