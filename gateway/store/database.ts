import { existsSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { messageOf, systemCodeOf, UsageError } from '../support/errors.js';
import { damage, isDamage } from './damage.js';
import { databasePath } from './files.js';
import { isInUse, lockFolder } from './lock.js';
import { FORMAT_VERSION, formatVersionOf, migrate } from './migrations.js';
import { fileBytes, verifyRecords, verifyStructure } from './verify.js';
import { stateOfLog } from './write-ahead-log.js';

/** A commit writes whole pages to the card, so small ones wear it least. */
export const PAGE_BYTES = 1024;
/** A store with larger pages is written anew at start only if that is quick. */
const QUICKLY_REWRITTEN_BYTES = 20_000_000;

export function openDatabase(folder: string, format = FORMAT_VERSION): Database {
  // Before SQLite opens it, since closing would write the log into the database.
  if (stateOfLog(databasePath(folder)) === 'spoilt') throw damage('its write-ahead log is spoilt');
  const db = new Sqlite(databasePath(folder));
  try {
    verifyStructure(db);
    // With anything less, a power cut could take back a reading that was already published.
    db.pragma('synchronous = FULL');
    usePageSize(db);
    db.pragma('journal_mode = WAL');
    db.pragma('synchronous = FULL');
    db.pragma('cache_size = -2000');
    db.pragma('journal_size_limit = 4194304');
    migrate(db, format);
    if (formatVersionOf(db) === FORMAT_VERSION) verifyRecords(db);
    // A flipped bit in the header can make the file read-only.
    db.exec('BEGIN IMMEDIATE; COMMIT');
    return db;
  } catch (error) {
    db.close();
    const isAboutTheFile = /^SQLITE_(ERROR|CONSTRAINT|TOOBIG|NOMEM|MISMATCH|READONLY$)/.test(
      systemCodeOf(error),
    );
    throw isAboutTheFile ? damage(messageOf(error)) : error;
  }
}

function usePageSize(db: Database): void {
  if (db.pragma('page_size', { simple: true }) === PAGE_BYTES || fileBytes(db) > QUICKLY_REWRITTEN_BYTES)
    return;
  try {
    db.pragma('journal_mode = DELETE');
    db.pragma(`page_size = ${PAGE_BYTES}`);
    if (fileBytes(db) > 0) db.exec('VACUUM');
  } catch (error) {
    // Another program has it open, or the disk is full. The store works as it is.
    if (isDamage(error)) throw error;
  }
}

/** For programs that read the store before the gateway has had the chance to rescue it. */
export function spoiltLogWarning(folder: string): string | undefined {
  // The log of a running gateway changes while it is looked at.
  if (stateOfLog(databasePath(folder)) !== 'spoilt' || isInUse(folder)) return undefined;
  return `The store in ${folder} is damaged, and its newest readings and settings cannot be read. Run the gateway once, which rescues them.`;
}

export function requireSoundLog(folder: string): void {
  const warning = spoiltLogWarning(folder);
  if (warning) throw new UsageError(warning);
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
