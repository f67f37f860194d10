import type { Database } from 'better-sqlite3';
import { CHECKED_COLUMNS, isSound } from './checksum.js';
import { damage } from './damage.js';
import { describeSchemaRow, formatVersionOf, schemaIn, schemaOfFormat } from './migrations.js';
import { isSoundRow, type Row } from './rows.js';

/** Up to this size, checking the whole file does not delay a start. */
const SMALL_BYTES = 5_000_000;

export function fileBytes(db: Database): number {
  return (
    (db.pragma('page_count', { simple: true }) as number) *
    (db.pragma('page_size', { simple: true }) as number)
  );
}

/** Before anything is written. */
export function verifyStructure(db: Database): void {
  const format = formatVersionOf(db);
  if (format !== db.pragma('user_version', { simple: true })) throw damage('its format number is wrong');
  const found = schemaIn(db).map(describeSchemaRow);
  const isWhole = schemaOfFormat(format).every((row) => found.includes(describeSchemaRow(row)));
  if (!isWhole || (format === 0 && found.length > 0)) throw damage('its tables are not as they were made');
  const parts = fileBytes(db) <= SMALL_BYTES ? ['1'] : ['documents', 'sensors', 'sources'];
  for (const part of parts) {
    const verdict = db.pragma(`integrity_check(${part})`, { simple: true });
    if (verdict !== 'ok') throw damage(String(verdict).split('\n', 2).join(' '));
  }
}

/** Checks what a start relies on. Readings and the journal are checked as they are read. */
export function verifyRecords(db: Database): void {
  for (const table of ['documents', 'sensors', 'sources'] as const) {
    const select = db.prepare<[], [number | null, ...string[]]>(
      `SELECT checksum, ${CHECKED_COLUMNS[table]} FROM ${table}`,
    );
    for (const row of select.raw().iterate())
      if (!isSound(...row)) throw damage(`a row of ${table} fails its checksum`);
  }
  const last = db.prepare<[], Row>('SELECT * FROM readings ORDER BY seq DESC LIMIT 1').get();
  if (last && !isSoundRow(last)) throw damage('the last reading fails its checksum');
}
