import Sqlite, { type Database } from 'better-sqlite3';
import { UsageError } from '../support/errors.js';
import { toFormat1 } from './migrations/1-readings.js';
import { toFormat2 } from './migrations/2-places.js';
import { toFormat3 } from './migrations/3-checksums.js';
import { toFormat4 } from './migrations/4-clock.js';

/** Entry n takes the store from format n to n + 1. A released entry never changes; add another. */
const MIGRATIONS = [toFormat1, toFormat2, toFormat3, toFormat4];

export const FORMAT_VERSION = MIGRATIONS.length;

const numberIn = (db: Database, pragma: string): number => db.pragma(pragma, { simple: true }) as number;

/** From format 2 on it is written twice, so that a flipped bit is not taken for another release. */
export function formatVersionOf(db: Database): number {
  const [version, copy] = [numberIn(db, 'user_version'), numberIn(db, 'application_id') || 1];
  const difference = version ^ copy;
  const isFlipped = (difference & (difference - 1)) === 0 && copy > 0 && copy <= FORMAT_VERSION;
  if (isFlipped && (version < 0 || version > FORMAT_VERSION)) return copy;
  if (version > FORMAT_VERSION) {
    throw new UsageError(
      `${db.name} has format ${version}, from a newer release; this one reads up to ${FORMAT_VERSION}. Install the newer release again. Nothing was changed.`,
    );
  }
  return version;
}

/** In one commit with the version number, so a power cut leaves the old format or the new. */
export function migrate(db: Database, upTo = FORMAT_VERSION): void {
  const version = formatVersionOf(db);
  if (version >= upTo) return;
  db.transaction(() => {
    for (const step of MIGRATIONS.slice(version, upTo)) step(db);
    db.pragma(`user_version = ${upTo}`);
    db.pragma(`application_id = ${upTo}`);
  })();
}

export interface SchemaRow {
  rowid: number;
  type: string;
  name: string;
  tbl_name: string;
  sql: string | null;
}

export function schemaIn(db: Database): SchemaRow[] {
  return db.prepare<[], SchemaRow>('SELECT rowid, type, name, tbl_name, sql FROM sqlite_schema').all();
}

export function schemaOfFormat(format: number): SchemaRow[] {
  const db = new Sqlite(':memory:');
  migrate(db, format);
  const schema = schemaIn(db);
  db.close();
  return schema;
}

export const describeSchemaRow = ({ type, name, tbl_name, sql }: SchemaRow): string =>
  [type, name, tbl_name, sql].join(' ');
