import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { ADDRESSES } from '../../gateway/sdi12/address.js';
import { checksumOf } from '../../gateway/store/checksum.js';
import { formatOne } from '../support/format-1.js';
import { probe } from '../support/rig.js';
import { openStore, readingAt, SOIL_FIELDS, START_MS } from '../support/store.js';

export const report = (work, figure, baseline) => console.log(`${work}: ${figure} | baseline: ${baseline}`);
export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
export const probes = (count, options = {}) =>
  ADDRESSES.slice(0, count).map((address) => probe(address, options));
export const listed = (count) => ({
  scan: 'none',
  verifyInterval: 'never',
  sensors: ADDRESSES.slice(0, count).map((address) => ({ address })),
});

const procNumber = ({ child }, file, name) =>
  Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(readFileSync(`/proc/${child.pid}/${file}`, 'utf8'))[1]);
export const residentMb = (program) => Math.round((procNumber(program, 'status', 'VmRSS') * 1024) / 1e6);
export const peakMb = (program) => Math.round((procNumber(program, 'status', 'VmHWM') * 1024) / 1e6);
export const bytesWritten = (program) => procNumber(program, 'io', 'write_bytes');
export function cpuMs({ child }) {
  const [user, system] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(' ').slice(13, 15);
  return 10 * (Number(user) + Number(system));
}

/** A store with this many readings, of sensors that are read every five minutes. */
export function storeWith(count, sensors = 62) {
  const { store, close, folder } = openStore();
  store.log.append(
    ADDRESSES.slice(0, sensors).map((_, index) => ({
      reading: readingAt(index + 1, { sensor: `probe-${index}` }),
      fields: SOIL_FIELDS,
    })),
  );
  close();
  const db = new Sqlite(join(folder, 'gateway.db'));
  db.function('checksum_of', { varargs: true }, checksumOf);
  const firstMs = START_MS - (count / sensors) * 300_000;
  db.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    CREATE TEMP TABLE model AS SELECT raw, vals FROM readings LIMIT 1; DELETE FROM readings;
    WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < ${count - 1}),
      rows AS (SELECT i + 1 AS seq, i % ${sensors} + 1 AS id, ${Math.round(firstMs)} + i / ${sensors} * 300000 AS time FROM n)
    INSERT INTO readings SELECT seq, id, id, time, raw, vals, NULL, NULL, checksum_of(seq, id, id, time, raw, vals, NULL, NULL), NULL FROM rows, model;
    UPDATE sensors SET last_seq = ${count}, checksum = checksum_of(id, name, ${count}, place); PRAGMA journal_mode = WAL`);
  db.close();
  return folder;
}

/** The released format's fixture, grown to this many readings. */
export function formatOneWith(count) {
  const old = formatOne();
  const db = new Sqlite(join(old.dataDir, 'gateway.db'));
  db.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    CREATE TEMP TABLE model AS SELECT * FROM readings WHERE seq = 61;
    WITH RECURSIVE n(i) AS (SELECT 62 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO readings SELECT i, sensor, source, time + i, raw, vals, NULL FROM n, model;
    UPDATE sensors SET last_seq = ${count} WHERE last_seq = 61; PRAGMA journal_mode = WAL`);
  db.close();
  return old;
}
