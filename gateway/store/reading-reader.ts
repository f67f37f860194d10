import type { Database, Statement } from 'better-sqlite3';
import type { Field, Reading } from '../../schemas/payloads.js';
import { GatewayError, messageOf, systemCodeOf } from '../support/errors.js';
import { covers, type Ranges } from '../support/ranges.js';
import { type Amendment, amended, flagsAfterShift } from './amendments.js';
import { isSound } from './checksum.js';
import { amendmentsIn, type ClockRecord } from './clock-record.js';
import { damage, isDamage } from './damage.js';
import { Documents } from './documents.js';
import { flagsIn, isSoundRow, type Row } from './rows.js';
import { type Ends, endsInIndex } from './time-index.js';

/** The document that lists each `seq` that was never stored, or that a rescue did not bring back. */
export const GAPS = 'gaps';

/** What a run of readings from one sensor has in common. */
export interface Source {
  head: Omit<Reading, 'seq' | 'time' | 'values' | 'flags' | 'raw'>;
  fields: Field[];
}

export interface ReadingFilter {
  /** Their keys. */
  places?: string[];
  /** From `fromMs` on, and before `toMs`. */
  fromMs?: number;
  toMs?: number;
  afterSeq?: number;
}

/** One for each id under which a place has readings. */
export interface Series {
  number: number;
  id: string;
  place: string;
}

/** What a chart needs of a reading. `values` has one item for each field. */
export interface Sample {
  timeMs: number;
  head: Source['head'];
  fields: Field[];
  values: (number | null)[];
  flags: Reading['flags'];
}

export interface ReaderHooks {
  documents?: Documents;
  beforeRead?(): void;
  /** Without it, any row that an amendment covers may still have its old time. */
  clockRecord?: Pick<ClockRecord, 'amendSome' | 'unwritten'>;
  /** Hears of a reading that is passed over because it is not what was written. */
  onBadRow?(seq: number): void;
  /** Where it takes an error, `after` gives nothing instead of throwing. */
  onDamage?(error: unknown): boolean;
}

// What one query looks at. Each takes a few milliseconds, which bounds the time that it can hold up a bus.
const SEQS_A_BATCH = 500;
const ROWS_A_BATCH = 250;

/** Reads stored readings, and checks each. With no hooks it writes nothing, so it also serves beside a running gateway. */
export class ReadingReader {
  readonly #sources = new Map<number, Source>();
  readonly #rows = new WeakMap<Reading['values'], Row>();
  readonly #after: Statement<[number, number], Row>;
  readonly #documents: Documents;

  constructor(
    private readonly db: Database,
    private readonly hooks: ReaderHooks = {},
  ) {
    this.#after = db.prepare('SELECT * FROM readings WHERE seq > ? ORDER BY seq LIMIT ?');
    this.#documents = hooks.documents ?? new Documents(db);
  }

  after(seq: number, limit: number): Reading[] {
    try {
      for (let afterSeq = seq; ; ) {
        const [readings, rows] = this.#read(() => this.#unbroken(afterSeq, this.#after.all(afterSeq, limit)));
        if (readings.length > 0 || rows.length === 0) return readings;
        afterSeq = rows.at(-1)?.seq ?? afterSeq;
      }
    } catch (error) {
      if (this.hooks.onDamage?.(error)) return [];
      throw error;
    }
  }

  countAfter(seq: number): number {
    return this.#number('SELECT count(*) FROM readings WHERE seq > ?', seq);
  }

  /** The time of the newest reading, or 0. */
  lastTimeMs(): number {
    const [[last]] = this.#read(() =>
      this.db.prepare<[], Row>('SELECT * FROM readings ORDER BY seq DESC LIMIT 1').all(),
    );
    return last ? Date.parse(last.time) : 0;
  }

  /** The labels and units that a reading from `batches` had when it was stored. */
  fieldsOf(reading: Reading): Field[] {
    const row = this.#rows.get(reading.values);
    return row ? this.#source(row.source).fields : [];
  }

  /** The `number` of the series that a reading from `batches` is in. */
  seriesOf(reading: Reading): number | undefined {
    return this.#rows.get(reading.values)?.sensor;
  }

  series(): Series[] {
    return this.db.prepare<[], Series>('SELECT id AS number, name AS id, place FROM sensors').all();
  }

  sourcesOf(places: string[] | undefined): Source[] {
    return this.db
      .prepare<[], number>(`SELECT id FROM sources WHERE sensor IN (${this.#numbersOf(places)}) ORDER BY id`)
      .pluck()
      .all()
      .map((id) => this.#source(id));
  }

  /** The last reading stored for a place. */
  latest(place: string): Reading | undefined {
    const sql = `SELECT * FROM readings WHERE seq = coalesce(
      (SELECT max(seq) FROM readings NOT INDEXED
       WHERE seq > (SELECT max(last_seq) FROM sensors) AND sensor IN (SELECT id FROM sensors WHERE place = :place)),
      (SELECT max(last_seq) FROM sensors WHERE place = :place))`;
    return this.#read(() => this.db.prepare<object, Row>(sql).all({ place }))[0][0];
  }

  /** Matching readings in `seq` order, in batches that may be empty. No transaction stays open between them. */
  *batches({ places, afterSeq = 0, ...times }: ReadingFilter): Generator<Reading[]> {
    const { fromMs = -8e15, toMs = 8e15 } = times;
    const isByTime = (times.fromMs ?? times.toMs) !== undefined;
    const unamended = isByTime ? this.#unamended() : undefined;
    const isInTime = ({ time }: Reading): boolean => Date.parse(time) >= fromMs && Date.parse(time) < toMs;
    const numbers = this.#numbersOf(places);
    const select = this.db.prepare<number[], Row>(
      `SELECT * FROM readings NOT INDEXED
       WHERE seq > ? AND seq <= ? AND sensor IN (${numbers}) AND (time >= ? AND time < ? OR seq BETWEEN ? AND ?) ORDER BY seq`,
    );
    const { first: fromSeq = Infinity, last: toSeq = 0 } = unamended ?? {};
    const firstAfter = (seq: number): number =>
      this.#number('SELECT min(seq) FROM readings WHERE seq > ?', seq) || Infinity;
    let last = this.#number('SELECT max(seq) FROM readings');
    let isNarrowed = false;
    for (let seq = firstAfter(afterSeq) - 1; seq < last; ) {
      const upTo = Math.min(seq + SEQS_A_BATCH, last);
      const [readings] = this.#read(() => select.all(seq, upTo, fromMs, toMs, fromSeq, toSeq), true);
      yield unamended ? readings.filter(isInTime) : readings;
      seq = upTo;
      if (readings.length > 0) continue;
      // Finding the ends costs as much as there are matches, so it is done only where it saves a search.
      const ends = isNarrowed ? undefined : yield* endsInIndex(this.db, numbers, fromMs, toMs);
      isNarrowed = true;
      last = Math.min(last, Math.max(ends?.last ?? last, toSeq));
      seq = Math.max(firstAfter(seq), Math.min(ends?.first ?? 0, fromSeq)) - 1;
    }
  }

  /** Every matching reading's values, series by series in the order of time. */
  *byTime(places: string[], fromMs: number, toMs: number): Generator<Sample[]> {
    const select = this.db.prepare<[number, number, number, number], Row>(
      `SELECT * FROM readings INDEXED BY readings_by_time
       WHERE sensor = ? AND (time, seq) > (?, ?) AND time < ? ORDER BY time, seq LIMIT ${ROWS_A_BATCH}`,
    );
    yield* this.#amendRows();
    for (const sensor of this.#numbersOf(places)) {
      for (let after = { time: fromMs, seq: 0 }; ; ) {
        const [samples, rows] = this.#decodeAll(
          () => select.all(sensor, after.time, after.seq, toMs),
          (row) => this.#toSample(row),
        );
        yield samples;
        const last = rows.at(-1);
        if (!last) break;
        if (last.time < after.time || (last.time === after.time && last.seq <= after.seq))
          throw damage('its index is out of order');
        after = last;
      }
    }
  }

  /** Of each series, the first reading in each step of time. */
  *firstOfEach(stepMs: number, places: string[], fromMs: number, toMs: number): Generator<Sample[]> {
    const select = this.db.prepare<[number, number, number], Row>(
      'SELECT * FROM readings INDEXED BY readings_by_time WHERE sensor = ? AND time >= ? AND time <= ? ORDER BY time LIMIT 1',
    );
    yield* this.#amendRows();
    for (const sensor of this.#numbersOf(places)) {
      for (let nextMs = fromMs; nextMs <= toMs; ) {
        const batch = (): Row[] => {
          const rows: Row[] = [];
          while (nextMs <= toMs && rows.length < ROWS_A_BATCH) {
            const row = select.get(sensor, nextMs, toMs);
            if (row) rows.push(row);
            nextMs = row ? stepMs * (Math.floor(Math.max(row.time, nextMs) / stepMs) + 1) : Infinity;
          }
          return rows;
        };
        yield this.#decodeAll(batch, (row) => this.#toSample(row))[0];
      }
    }
  }

  /** Throws where the row does not decode. */
  decode(row: Row): Reading {
    const { head, fields, values: numbers, flags, timeMs } = this.#toSample(row);
    const values: Reading['values'] = {};
    for (const [index, { key }] of fields.entries()) values[key] = numbers[index] ?? null;
    // A spread is slower here, and makes work for the garbage collector.
    return Object.assign({}, head, {
      seq: row.seq,
      time: new Date(timeMs).toISOString(),
      values,
      flags,
      raw: row.raw,
    });
  }

  #toSample(row: Row): Sample {
    const { head, fields } = this.#source(row.source);
    return {
      timeMs: row.time,
      head,
      fields,
      values: JSON.parse(`[${row.vals}]`) as Sample['values'],
      flags: flagsAfterShift(flagsIn(row), row.shift, row.time),
    };
  }

  #read(select: () => Row[], remember = false): [Reading[], Row[]] {
    return this.#decodeAll(select, (row) => {
      const reading = this.decode(row);
      if (remember) this.#rows.set(reading.values, row);
      return reading;
    });
  }

  #decodeAll<T>(select: () => Row[], decode: (row: Row) => T): [decoded: T[], rows: Row[]] {
    this.hooks.beforeRead?.();
    const both = (): [Amendment[], Row[]] => [amendmentsIn(this.#documents), select()];
    // The gateway may be writing amendments into the rows at this moment.
    const [amendments, rows] = this.db.readonly ? this.db.transaction(both)() : both();
    const decoded: T[] = [];
    for (const row of rows) {
      try {
        if (!isSoundRow(row)) throw new RangeError('checksum');
        decoded.push(decode(amended(row, amendments)));
      } catch (error) {
        if (systemCodeOf(error).startsWith('SQLITE_')) throw error;
        if (!this.hooks.onBadRow) throw damage(`reading ${row.seq} is not what was written`);
        this.hooks.onBadRow(row.seq);
      }
    }
    return [decoded, rows];
  }

  /** A search by time would miss the rows that still have their old one. It yields only to give the buses their turn. */
  *#amendRows(): Generator<never[]> {
    this.hooks.beforeRead?.();
    try {
      while (this.hooks.clockRecord?.amendSome()) yield [];
    } catch (error) {
      if (isDamage(error)) throw error;
      throw new GatewayError(
        'internal',
        `Readings whose time was corrected cannot be written (${messageOf(error)}), so they would be missed. Check the disk and its free space.`,
      );
    }
  }

  /** Where a row's own time does not tell whether it matches. */
  #unamended(): Ends | undefined {
    this.hooks.beforeRead?.();
    const amendments = this.hooks.clockRecord?.unwritten ?? amendmentsIn(this.#documents);
    if (amendments.length === 0) return undefined;
    return {
      first: Math.min(...amendments.map(({ fromSeq }) => fromSeq)),
      last: Math.max(...amendments.map(({ toSeq }) => toSeq)),
    };
  }

  /** A damaged page can hide rows with no error. */
  #unbroken(afterSeq: number, rows: Row[]): Row[] {
    for (const [index, { seq, checksum }] of rows.entries()) {
      const expected = (rows[index - 1]?.seq ?? afterSeq) + 1;
      if (seq === expected) continue;
      const isExplained =
        seq > expected &&
        (checksum === null ||
          seq === this.#number('SELECT min(seq) FROM readings') ||
          covers(this.#documents.named<Ranges>(GAPS).read() ?? [], expected, seq - 1));
      if (!isExplained) throw damage(`reading ${expected} is missing`);
    }
    return rows;
  }

  #number(sql: string, ...values: number[]): number {
    return (
      this.db
        .prepare<number[], number | null>(sql)
        .pluck()
        .get(...values) ?? 0
    );
  }

  /** Row numbers from the store itself, so safe to put into a query. */
  #numbersOf(places: string[] | undefined): number[] {
    return this.series()
      .filter(({ place }) => places?.includes(place) ?? true)
      .map(({ number }) => number);
  }

  #source(id: number): Source {
    let source = this.#sources.get(id);
    if (!source) {
      const sql = 'SELECT sensor, description, checksum FROM sources WHERE id = ?';
      const row = this.db
        .prepare<[number], { sensor: number; description: string; checksum: number | null }>(sql)
        .get(id);
      if (row && !isSound(row.checksum, id, row.sensor, row.description))
        throw damage(`source ${id} fails its checksum`);
      source = JSON.parse(row?.description ?? '') as Source;
      this.#sources.set(id, source);
    }
    return source;
  }
}
