import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf, systemCodeOf } from '../support/errors.js';
import { databasePath } from './files.js';

/** Names the file that the damaged database becomes, and stays until its rescue is complete. */
const markerPath = (folder: string): string => join(folder, 'gateway.damaged');

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB|IOERR_CORRUPTFS)/.test(systemCodeOf(error));
}

/** For damage that SQLite does not see, since it does not look inside a value. */
export function damage(what: string): Error {
  return Object.assign(new Error(`The store is damaged: ${what}.`), { code: 'SQLITE_CORRUPT' });
}

export function decodeStored<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw systemCodeOf(error).startsWith('SQLITE_')
      ? error
      : damage(`a value does not decode (${messageOf(error)})`);
  }
}

export function asidePath(folder: string, reason: 'damaged' | 'replaced'): string {
  return `${databasePath(folder)}.${reason}-${new Date().toISOString().replace(/[:.]/g, '-')}`;
}

/** The next opening sets the database aside. */
export function markDamaged(folder: string): void {
  writeFileSync(markerPath(folder), basename(asidePath(folder, 'damaged')), { flush: true });
}

/** Where the database that is marked as damaged is, or is to go. */
export function markedAside(folder: string): string | undefined {
  if (!existsSync(markerPath(folder))) return undefined;
  const name = readFileSync(markerPath(folder), 'utf8');
  return /^gateway\.db\.damaged-[\w-]+$/.test(name) ? join(folder, name) : asidePath(folder, 'damaged');
}

export function clearMark(folder: string): void {
  rmSync(markerPath(folder), { force: true });
}

/** Renames the database with its log. Nothing is deleted. */
export function setAside(folder: string, aside: string): void {
  const path = databasePath(folder);
  for (const suffix of ['-wal', '-shm', ''])
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
}
