import type { Database } from 'better-sqlite3';
import { checksumOf, isSound } from '../checksum.js';
import { damage } from '../damage.js';

interface OldAmendment {
  fromSeq: number;
  toSeq: number;
  shiftMs?: number;
}

/** Each reading says by which setting of the clock it is timed. Those that are already there are all by the present one. */
export function toFormat4(db: Database): void {
  const take = <T>(name: string): T | undefined => {
    const row = db
      .prepare<[string], { body: string; checksum: number | null }>(
        'DELETE FROM documents WHERE name = ? RETURNING body, checksum',
      )
      .get(name);
    if (row && !isSound(row.checksum, name, row.body)) throw damage(`"${name}" fails its checksum`);
    return row && (JSON.parse(row.body) as T);
  };
  const [boot, waiting = []] = [
    take<{ spans: object[] }>('clock/boot'),
    take<OldAmendment[]>('clock/amendments'),
  ];

  db.function('checksum_of', { varargs: true }, (...values) => checksumOf(...(values as string[])));
  const shift = db.prepare(`
    UPDATE readings SET time = time + :shiftMs, shift = coalesce(shift, 0) + :shiftMs,
      checksum = checksum_of(seq, sensor, source, time + :shiftMs, raw, vals, flags, coalesce(shift, 0) + :shiftMs)
    WHERE seq BETWEEN :fromSeq AND :toSeq
      AND (checksum IS NULL OR checksum = checksum_of(seq, sensor, source, time, raw, vals, flags, shift))`);
  for (const amendment of waiting) if (amendment.shiftMs !== undefined) shift.run(amendment);

  // An earlier span is from before a step to an impossible time. Its readings stay as they are.
  const spans = boot?.spans.map((span, index) =>
    index < boot.spans.length - 1 ? { ...span, isRight: true } : span,
  );
  const body = JSON.stringify({
    boot: boot && { ...boot, spans, steppedMs: 0 },
    amendments: waiting.filter(({ shiftMs }) => shiftMs === undefined),
  });
  // A new store stays empty, since a rescue copies into it.
  if (boot || waiting.length > 0)
    db.prepare("INSERT OR REPLACE INTO documents VALUES ('clock', ?, ?)").run(
      body,
      checksumOf('clock', body),
    );

  // ALTER TABLE would read every row of a strict table, for a column that none of them has.
  const version = db.pragma('schema_version', { simple: true }) as number;
  db.unsafeMode(true);
  db.exec(`
    PRAGMA writable_schema = ON;
    UPDATE sqlite_schema SET sql = replace(sql, 'checksum INTEGER', 'checksum INTEGER, stepped INTEGER') WHERE name = 'readings';
    PRAGMA schema_version = ${version + 1};
    PRAGMA writable_schema = RESET;
  `);
  db.unsafeMode(false);
}
