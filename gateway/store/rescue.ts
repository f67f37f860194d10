import { existsSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { closest } from 'fastest-levenshtein';
import { systemCodeOf } from '../support/errors.js';
import { CHECKED_COLUMNS, checksumOf, isSound, mendOneBit } from './checksum.js';
import { isDamage, markDamaged, markedAside, setAside } from './damage.js';
import { openDatabase } from './database.js';
import { Documents } from './documents.js';
import { describeSchemaRow, FORMAT_VERSION, migrate, schemaIn, schemaOfFormat } from './migrations.js';
import { noteLastSeqs } from './reading-log.js';
import { GAPS } from './reading-reader.js';
import { isSoundRow, type Row } from './rows.js';
import { salvageLog, stateOfLog } from './write-ahead-log.js';

const CHUNK = 200;
/** The rows of an older format lack these. */
const LATER_COLUMNS = { shift: null, checksum: null, stepped: null };
const ROWS_PER_COMMIT = 10_000;
/** Past this many unreadable chunks in a row, nothing more is expected. */
const MOST_BAD_CHUNKS = 5000;

/**
 * Opens the database. A damaged one is set aside, and what can still be read of it is copied to a new one.
 * Until the caller clears the mark, a copy that a power cut interrupts goes on at the next start.
 * No reading is expected above `highestSeq`.
 */
export function openOrRecover(folder: string, highestSeq: number): { db: Database; aside?: string } {
  const aside = markedAside(folder);
  if (!aside) {
    try {
      return { db: openDatabase(folder) };
    } catch (error) {
      if (!isDamage(error)) throw error;
      markDamaged(folder);
      return openOrRecover(folder, highestSeq);
    }
  }
  if (!existsSync(aside)) setAside(folder, aside);
  attempt(() => stateOfLog(aside) === 'spoilt' && salvageLog(aside));
  const format = attempt(() => mendSchema(aside)) ?? FORMAT_VERSION;
  const old = attempt(() => openLeniently(aside, true));
  // The copy is made in the old file's format, and upgraded like any other store.
  const db = openDatabase(folder, format);
  if (old) {
    for (const table of ['documents', 'sensors', 'sources', 'journal'] as const)
      attempt(db.transaction(() => copySmallTable(old, db, table, format)));
    attempt(() => addMissingSensors(db, format));
    attempt(() => copyReadings(old, db, highestSeq));
    old.close();
  }
  migrate(db);
  attempt(() => noteLastSeqs(db, 0));
  const gaps =
    'SELECT before + 1, seq - 1 FROM (SELECT seq, lag(seq) OVER (ORDER BY seq) AS before FROM readings) WHERE seq > before + 1';
  new Documents(db).named(GAPS).write(db.prepare(gaps).raw().all());
  return { db, aside };
}

function openLeniently(path: string, readonly: boolean): Database {
  const db = new Sqlite(path, { readonly, fileMustExist: true });
  // Lets SQLite read a file that is shorter than its header says, or whose schema does not parse.
  attempt(() => db.unsafeMode().pragma('writable_schema = ON'));
  return db;
}

/** One wrong letter in a table's definition would hide the whole table. Gives the format that the tables are of. */
function mendSchema(path: string): number {
  const db = openLeniently(path, false);
  try {
    const found = schemaIn(db);
    const texts = found.map(describeSchemaRow);
    const stated = db.pragma('user_version', { simple: true });
    const [best] = Array.from({ length: FORMAT_VERSION }, (_, index) => FORMAT_VERSION - index)
      .map((format) => ({
        format,
        wrong: schemaOfFormat(format).filter((row) => !texts.includes(describeSchemaRow(row))),
      }))
      // Two formats may differ only in the table that is spoilt.
      .sort(
        (a, b) =>
          a.wrong.length - b.wrong.length || Number(b.format === stated) - Number(a.format === stated),
      );
    const [wanted, another] = best?.wrong ?? [];
    const right = schemaOfFormat(best?.format ?? 0).map(describeSchemaRow);
    const strays = texts.filter((text) => !right.includes(text));
    if (wanted && !another && strays.length > 0) {
      const { rowid } = found[texts.indexOf(closest(describeSchemaRow(wanted), strays))] ?? {};
      const mend =
        'UPDATE sqlite_schema SET type = :type, name = :name, tbl_name = :tbl_name, sql = :sql WHERE rowid = :rowid';
      attempt(() => db.prepare(mend).run({ ...wanted, rowid }));
    }
    return best?.format ?? FORMAT_VERSION;
  } finally {
    db.close();
  }
}

type Stored = Record<string, string | number | null>;

function copySmallTable(
  old: Database,
  db: Database,
  table: keyof typeof CHECKED_COLUMNS,
  format: number,
): void {
  const names = db
    .prepare(`SELECT * FROM ${table}`)
    .columns()
    .map(({ name }) => name);
  const checked = CHECKED_COLUMNS[table];
  // As bytes too, since a flipped bit may leave no valid text.
  const bytes = format < 3 ? [] : checked.map((name) => `CAST(${name} AS BLOB) AS ${name}_bytes`);
  const insert = db.prepare(`INSERT OR IGNORE INTO ${table} VALUES (${names.map((name) => `:${name}`)})`);
  const sound = (row: Stored): Stored | undefined => {
    // With no checksum, text that is no longer JSON is all that can be told.
    if (format < 3) JSON.parse(String(row.body ?? row.description ?? 0));
    const checksum = (row.checksum ?? null) as number | null;
    if (isSound(checksum, ...checked.map((name) => row[name] ?? null))) return row;
    const mended = mendOneBit(
      checksum ?? 0,
      checked.map((name) => row[`${name}_bytes`] as unknown as Buffer),
    );
    return (
      mended && { ...row, ...Object.fromEntries(checked.map((name, index) => [name, mended[index] ?? null])) }
    );
  };
  // The rows before a bad page are kept.
  attempt(() => {
    for (const row of old
      .prepare<[], Stored>(`SELECT ${['*', ...bytes]} FROM ${table} NOT INDEXED`)
      .iterate())
      attempt(() => insert.run(sound(row)));
  });
}

function addMissingSensors(db: Database, format: number): void {
  const sql =
    "SELECT sensor, description ->> '$.head.sensor' FROM sources WHERE sensor NOT IN (SELECT id FROM sensors)";
  for (const [id, name] of db.prepare<[], [number, string]>(sql).raw().all()) {
    const values = [id, name, 0, name, checksumOf(id, name, 0, name)].slice(0, 2 + Math.min(format, 3));
    attempt(() => db.prepare(`INSERT OR IGNORE INTO sensors VALUES (${values.map(() => '?')})`).run(values));
  }
}

/** Newest first: where the disk has no room for all, it is the unsent ones that matter. */
function copyReadings(old: Database, db: Database, highestSeq: number): void {
  const select = old.prepare<[number], Row>(
    `SELECT * FROM readings WHERE seq < ? ORDER BY seq DESC LIMIT ${CHUNK}`,
  );
  const names = db
    .prepare('SELECT * FROM readings')
    .columns()
    .map(({ name }) => `:${name}`);
  const insert = db.prepare(`INSERT OR IGNORE INTO readings VALUES (${names})`);
  const sources = new Set(db.prepare('SELECT id FROM sources').pluck().all());
  const number = (sql: string): number | null | undefined => db.prepare<[], number | null>(sql).pluck().get();
  // The table of sensors knows the last readings only roughly.
  const highest = Math.max(highestSeq, (number('SELECT max(last_seq) FROM sensors') ?? 0) + 1000);
  const newest = attempt(() => select.get(Number.MAX_SAFE_INTEGER));
  const isUsable = (row: Row): boolean => sources.has(row.source) && isSoundRow({ ...LATER_COLUMNS, ...row });
  let below =
    number('SELECT min(seq) FROM readings') ??
    (newest?.checksum && isUsable(newest) ? Math.max(newest.seq, highestSeq) : highest) + 1;
  let bad = 0;
  const unfinished = (): boolean => below > 1 && bad < MOST_BAD_CHUNKS;
  const copySome = db.transaction((most: number) => {
    for (let seen = 0; seen < most && unfinished(); seen += CHUNK) {
      const rows: Row[] = [];
      const whole = attempt(() => {
        for (const row of select.iterate(below)) rows.push(row);
        return true;
      });
      const usable = rows.filter((row) => row.seq < below && isUsable(row));
      bad = usable.length > 0 ? 0 : bad + 1;
      for (const row of usable) insertUnlessMisshapen(() => insert.run(row));
      // One bad page is passed row by row, and a long bad stretch faster.
      const passed = whole && rows.length === 0 ? 0 : below - (bad > CHUNK ? CHUNK : 1);
      below = Math.min(below - 1, usable.at(-1)?.seq ?? passed);
    }
  });
  // Small commits first, so that even a little room takes some.
  for (let most = CHUNK; unfinished(); most = Math.min(2 * most, ROWS_PER_COMMIT)) copySome(most);
}

function insertUnlessMisshapen(insert: () => void): void {
  try {
    insert();
  } catch (error) {
    if (!systemCodeOf(error).startsWith('SQLITE_CONSTRAINT')) throw error;
  }
}

function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
