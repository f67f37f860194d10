import type { Database } from 'better-sqlite3';
import { checksumOf } from '../checksum.js';

/** Readings that are already there get no checksum, which would mean writing them all again. */
export function toFormat3(db: Database): void {
  db.function('checksum_of', { varargs: true }, (...values) => checksumOf(...(values as string[])));
  db.exec(`
    ALTER TABLE documents ADD COLUMN checksum INTEGER;
    ALTER TABLE sensors ADD COLUMN checksum INTEGER;
    ALTER TABLE sources ADD COLUMN checksum INTEGER;
    ALTER TABLE journal ADD COLUMN checksum INTEGER;
    UPDATE documents SET checksum = checksum_of(name, body);
    UPDATE sensors SET checksum = checksum_of(id, name, last_seq, place);
    UPDATE sources SET checksum = checksum_of(id, sensor, description);
    UPDATE journal SET checksum = checksum_of(kind, key, body);
  `);
  // ALTER TABLE would read every row of a strict table, for a column that none of them has.
  const version = db.pragma('schema_version', { simple: true }) as number;
  db.unsafeMode(true);
  db.exec(`
    PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = replace(sql, 'flags TEXT', 'flags TEXT, shift INTEGER, checksum INTEGER') WHERE name = 'readings';
    PRAGMA schema_version = ${version + 1};
    PRAGMA writable_schema = RESET;
  `);
  db.unsafeMode(false);
}
