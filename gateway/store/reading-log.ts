import type { Database } from 'better-sqlite3';
import type { Field, Reading } from '../../schemas/payloads.js';
import { type Ranges, withRanges } from '../support/ranges.js';
import { Wakeup } from '../support/wakeup.js';
import { checksumOf } from './checksum.js';
import type { Documents } from './documents.js';
import { GAPS, type Source } from './reading-reader.js';
import { INSERT_ROW, sealed } from './rows.js';

export interface LogEntry {
  reading: Reading;
  /** The key of its place. By default, its sensor's id. */
  place?: string;
  /** One for each of the reading's values, in order. */
  fields: Field[];
  /** The sum of the clock's steps, from the boot until the reading was timed. */
  steppedMs?: number;
}

/** Each sensor's last `seq` is written only this often, which saves a page a reading. */
const NOTE_EVERY = 500;

/** The one log of readings. It only appends. */
export class ReadingLog {
  readonly appended = new Wakeup();
  /** Counts the corrections of readings' times. */
  revision = 0;
  #lastSeq: number;
  #notedSeq: number;
  readonly #insertAll: (entries: LogEntry[]) => void;

  constructor(
    private readonly db: Database,
    private readonly documents: Documents,
  ) {
    const number = (sql: string): number => db.prepare<[], number | null>(sql).pluck().get() ?? 0;
    // Kept beside each sensor, so that it outlasts the readings that retention removes.
    this.#notedSeq = number('SELECT max(last_seq) FROM sensors');
    this.#lastSeq = Math.max(this.#notedSeq, number('SELECT max(seq) FROM readings'));
    const idOf = (
      table: 'sensors' | 'sources',
      where: string,
    ): ((...values: (string | number)[]) => number | undefined) => {
      const find = db.prepare<unknown[], number>(`SELECT id FROM ${table} WHERE ${where}`).pluck();
      return (...values) => find.get(...values);
    };
    const [findSensor, findSource] = [
      idOf('sensors', 'name = ? AND place = ?'),
      idOf('sources', 'sensor = ? AND description = ?'),
    ];
    const add = (table: 'sensors' | 'sources', ...values: (string | number)[]): number => {
      // Past the rows of a rescued store too, in case it lost the record that they point at.
      const id =
        Math.max(
          number(`SELECT max(id) FROM ${table}`),
          table === 'sensors' ? number('SELECT max(sensor) FROM sources') : 0,
        ) + 1;
      db.prepare(`INSERT INTO ${table} VALUES (?, ${values.map(() => '?')}, ?)`).run(
        id,
        ...values,
        checksumOf(id, ...values),
      );
      return id;
    };
    const addReading = db.prepare(`INSERT ${INSERT_ROW}`);
    this.#insertAll = db.transaction((entries: LogEntry[]) => {
      for (const { reading, place = reading.sensor, fields, steppedMs } of entries) {
        const { seq, time, values, flags, raw, ...head } = reading;
        const sensor = findSensor(head.sensor, place) ?? add('sensors', head.sensor, 0, place);
        const description = JSON.stringify({ head, fields } satisfies Source);
        addReading.run(
          sealed({
            seq,
            sensor,
            source: findSource(sensor, description) ?? add('sources', sensor, description),
            time: Date.parse(time),
            raw,
            vals: fields.map(({ key }) => JSON.stringify(values[key] ?? null)).join(','),
            flags: flags.length ? JSON.stringify(flags) : null,
            shift: null,
            stepped: steppedMs || null,
          }),
        );
      }
    });
  }

  /** The highest `seq` on disk. */
  get lastSeq(): number {
    return this.#lastSeq;
  }

  /** Commits all of the entries, or throws and commits none. */
  append(entries: LogEntry[]): void {
    if (this.#lastSeq - this.#notedSeq >= NOTE_EVERY) this.noteLastSeqs();
    this.#noteGaps(entries.map(({ reading }) => reading.seq));
    this.#insertAll(entries);
    this.#lastSeq = entries.at(-1)?.reading.seq ?? this.#lastSeq;
    this.appended.wake();
  }

  noteLastSeqs(): void {
    if (this.#notedSeq === this.#lastSeq) return;
    noteLastSeqs(this.db, this.#notedSeq);
    this.#notedSeq = this.#lastSeq;
  }

  /** A gap in `seq` that is not on record is damage. */
  #noteGaps(seqs: number[]): void {
    const gaps = withRanges(
      [],
      seqs.map((seq, index) => [(seqs[index - 1] ?? this.#lastSeq) + 1, seq - 1]),
    );
    if (gaps.length > 0)
      this.documents.writeAllOrThrow([
        [GAPS, withRanges(this.documents.named<Ranges>(GAPS).read() ?? [], gaps)],
      ]);
  }
}

export function noteLastSeqs(db: Database, afterSeq: number): void {
  const rows = db
    .prepare<[number], [number, string, number, string]>(
      `SELECT id, name, last, place FROM sensors
       JOIN (SELECT sensor, max(seq) AS last FROM readings NOT INDEXED WHERE seq > ? GROUP BY sensor) ON sensor = id`,
    )
    .raw()
    .all(afterSeq);
  const update = db.prepare('UPDATE sensors SET last_seq = ?, checksum = ? WHERE id = ?');
  db.transaction(() => {
    for (const row of rows) update.run(row[2], checksumOf(...row), row[0]);
  })();
}
