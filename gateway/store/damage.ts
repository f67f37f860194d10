import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { systemCodeOf } from '../support/errors.js';
import { databasePath, openDatabase } from './database.js';

const CHUNK = 200;
/** Past this many unreadable chunks in a row, nothing more is expected. */
const MOST_BAD_CHUNKS = 5000;

const markerPath = (folder: string): string => join(folder, 'gateway.damaged');

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(systemCodeOf(error));
}

/** For damage that shows only later: the next opening sets the database aside. */
export function markDamaged(folder: string): void {
  writeFileSync(markerPath(folder), '');
}

/** Renames the database with its log, and returns the new path. Nothing is deleted. */
export function setAside(folder: string, reason: 'damaged' | 'replaced'): string {
  const path = databasePath(folder);
  const aside = `${path}.${reason}-${new Date().toISOString().replace(/[:.]/g, '-')}`;
  for (const suffix of ['-wal', '-shm', ''])
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  rmSync(markerPath(folder), { force: true });
  return aside;
}

/** Opens the database. A damaged one is set aside, and what can still be read of it is copied to a new one. */
export function openOrRecover(folder: string): {
  db: Database;
  recovery?: { aside: string; readings: number };
} {
  try {
    if (!existsSync(markerPath(folder))) return { db: openDatabase(folder) };
  } catch (error) {
    if (!isDamage(error)) throw error;
  }
  const aside = setAside(folder, 'damaged');
  const db = openDatabase(folder);
  return { db, recovery: { aside, readings: salvage(aside, db) } };
}

function salvage(path: string, db: Database): number {
  const old = attempt(() => new Sqlite(path, { readonly: true }));
  if (!old) return 0;
  // Lets SQLite read a file that is shorter than its header says.
  attempt(() => old.unsafeMode().pragma('writable_schema = ON'));
  const copy = (table: string, rows: unknown[][]): number => {
    const insert = db.prepare(
      `INSERT OR IGNORE INTO ${table} VALUES (${(rows[0] ?? []).map(() => '?').join()})`,
    );
    db.transaction(() => {
      for (const row of rows) insert.run(row);
    })();
    return rows.length;
  };
  const select = (sql: string): unknown[][] | undefined =>
    attempt(() => old.prepare<[], unknown[]>(sql).raw().all());
  for (const [table, json] of [
    ['documents', 'body'],
    ['sensors', "'0'"],
    ['sources', 'description'],
    ['journal', 'body'],
  ] as const) {
    attempt(() => copy(table, select(`SELECT * FROM ${table} WHERE json_valid(${json})`) ?? []));
  }
  const sources = db.prepare('SELECT id FROM sources').pluck().all().join();
  const lastSeq = db.prepare<[], number | null>('SELECT max(last_seq) FROM sensors').pluck().get() ?? 0;
  let [seq, readings] = [0, 0];
  for (let bad = 0; seq < lastSeq && bad < MOST_BAD_CHUNKS; ) {
    const rows = select(
      `SELECT * FROM readings WHERE seq > ${seq} AND source IN (${sources}) AND json_valid('[' || vals || ']') ORDER BY seq LIMIT ${CHUNK}`,
    );
    if (rows?.length === 0) break;
    bad = rows ? 0 : bad + 1;
    readings += (rows && attempt(() => copy('readings', rows))) ?? 0;
    seq = Math.max(seq + 1, Number(rows?.at(-1)?.[0] ?? seq + CHUNK));
  }
  old.close();
  return readings;
}

function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
