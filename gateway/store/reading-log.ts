import type { Database } from 'better-sqlite3';
import type { Field, Reading } from '../../schemas/payloads.js';
import { Wakeup } from '../support/wakeup.js';
import type { Source } from './reading-reader.js';

export interface LogEntry {
  reading: Reading;
  /** The key of its place. By default, its sensor's id. */
  place?: string;
  /** One for each of the reading's values, in order. */
  fields: Field[];
}

/** The one log of readings. It only appends. */
export class ReadingLog {
  readonly appended = new Wakeup();
  #lastSeq: number;
  readonly #insertAll: (entries: LogEntry[]) => void;

  constructor(db: Database) {
    // Kept beside each sensor, so that it outlasts the readings that retention removes.
    this.#lastSeq = db.prepare<[], number | null>('SELECT max(last_seq) FROM sensors').pluck().get() ?? 0;
    const noteSensor = db
      .prepare<[string, string, number], number>(
        'INSERT INTO sensors (name, place, last_seq) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET last_seq = excluded.last_seq RETURNING id',
      )
      .pluck();
    const findSource = db
      .prepare<unknown[], number>('SELECT id FROM sources WHERE sensor = ? AND description = ?')
      .pluck();
    const addSource = db.prepare('INSERT INTO sources (sensor, description) VALUES (?, ?)');
    const addReading = db.prepare('INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?)');
    this.#insertAll = db.transaction((entries: LogEntry[]) => {
      for (const { reading, place = reading.sensor, fields } of entries) {
        const { seq, time, values, flags, raw, ...head } = reading;
        const sensor = noteSensor.get(head.sensor, place, seq);
        const description = JSON.stringify({ head, fields } satisfies Source);
        const source =
          findSource.get(sensor, description) ?? addSource.run(sensor, description).lastInsertRowid;
        const vals = fields.map(({ key }) => JSON.stringify(values[key] ?? null)).join(',');
        addReading.run(
          seq,
          sensor,
          source,
          Date.parse(time),
          raw,
          vals,
          flags.length ? JSON.stringify(flags) : null,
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
    this.#insertAll(entries);
    this.#lastSeq = entries.at(-1)?.reading.seq ?? this.#lastSeq;
    this.appended.wake();
  }
}
