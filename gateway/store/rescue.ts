import { existsSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { clearMark, isDamage, markDamaged, markedAside, setAside } from './damage.js';
import { openDatabase } from './database.js';
import { FORMAT_VERSION, formatVersionOf, migrate } from './migrations.js';
import { ReadingReader, type Row } from './reading-reader.js';

const CHUNK = 200;
const ROWS_PER_COMMIT = 10_000;
/** Past this many unreadable chunks in a row, nothing more is expected. */
const MOST_BAD_CHUNKS = 5000;

/**
 * Opens the database. A damaged one is set aside, and what can still be read of it is copied to a new one.
 * A copy that a power cut interrupts goes on at the next start. No reading is expected above `highestSeq`.
 */
export function openOrRecover(
  folder: string,
  highestSeq: number,
): { db: Database; recovery?: { aside: string; readings: number } } {
  const aside = markedAside(folder);
  if (aside && !existsSync(aside)) setAside(folder, aside);
  if (!aside) {
    try {
      return { db: openDatabase(folder) };
    } catch (error) {
      if (!isDamage(error)) throw error;
      markDamaged(folder);
      return openOrRecover(folder, highestSeq);
    }
  }
  const old = attempt(() => new Sqlite(aside, { readonly: true }));
  // Lets SQLite read a file that is shorter than its header says.
  attempt(() => old?.unsafeMode().pragma('writable_schema = ON'));
  // The copy is made in the old file's format, and upgraded like any other store.
  const db = openDatabase(folder, attempt(() => old && formatVersionOf(old)) || FORMAT_VERSION);
  if (old) {
    copySmallTables(old, db);
    attempt(() => copyReadings(old, db, highestSeq));
    old.close();
  }
  migrate(db);
  clearMark(folder);
  return { db, recovery: { aside, readings: new ReadingReader(db).countAfter(0) } };
}

function copySmallTables(old: Database, db: Database): void {
  for (const [table, json] of [
    ['documents', 'body'],
    ['sensors', "'0'"],
    ['sources', 'description'],
    ['journal', 'body'],
  ] as const) {
    attempt(
      db.transaction(() => {
        const select = old.prepare<[], unknown[]>(`SELECT * FROM ${table} WHERE json_valid(${json})`).raw();
        const insert = db.prepare(
          `INSERT OR IGNORE INTO ${table} VALUES (${select.columns().map(() => '?')})`,
        );
        // The rows before a bad page are kept.
        attempt(() => {
          for (const row of select.iterate()) insert.run(row);
        });
      }),
    );
  }
  const name = "description ->> '$.head.sensor'";
  const place = formatVersionOf(db) > 1 ? `, ${name}` : '';
  attempt(() => db.exec(`INSERT OR IGNORE INTO sensors SELECT sensor, ${name}, 0${place} FROM sources`));
}

/** Newest first: where the disk has no room for all, it is the unsent ones that matter. */
function copyReadings(old: Database, db: Database, highestSeq: number): void {
  const select = old.prepare<[number], Row>(
    `SELECT * FROM readings WHERE seq < ? ORDER BY seq DESC LIMIT ${CHUNK}`,
  );
  const insert = db.prepare(
    'INSERT OR IGNORE INTO readings VALUES (:seq, :sensor, :source, :time, :raw, :vals, :flags)',
  );
  const note = db.prepare('UPDATE sensors SET last_seq = :seq WHERE id = :sensor AND last_seq < :seq');
  const reader = new ReadingReader(db);
  const number = (sql: string): number | null | undefined => db.prepare<[], number | null>(sql).pluck().get();
  let below =
    number('SELECT min(seq) FROM readings') ??
    Math.max(highestSeq, number('SELECT max(last_seq) FROM sensors') ?? 0) + 1;
  let bad = 0;
  const unfinished = (): boolean => below > 1 && bad < MOST_BAD_CHUNKS;
  const copySome = db.transaction((most: number) => {
    for (let seen = 0; seen < most && unfinished(); seen += CHUNK) {
      const rows: Row[] = [];
      const whole = attempt(() => {
        for (const row of select.iterate(below)) rows.push(row);
        return true;
      });
      bad = rows.length > 0 ? 0 : bad + 1;
      for (const row of rows) {
        if (!attempt(() => reader.decode(row))) continue;
        insert.run(row);
        note.run(row);
      }
      // One bad page is passed row by row, and a long bad stretch faster.
      below = Math.min(below - 1, rows.at(-1)?.seq ?? (whole ? 0 : below - (bad > CHUNK ? CHUNK : 1)));
    }
  });
  // Small commits first, so that even a little room takes some.
  for (let most = CHUNK; unfinished(); most = Math.min(2 * most, ROWS_PER_COMMIT)) copySome(most);
}

function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
