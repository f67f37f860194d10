import type { Database, Statement } from 'better-sqlite3';
import type { Field, Flag, Reading } from '../../schemas/payloads.js';
import { decodeStored } from './damage.js';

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

export interface Row {
  seq: number;
  sensor: number;
  source: number;
  time: number;
  raw: string;
  vals: string;
  flags: string | null;
}

/** How many consecutive `seq` one query looks at, which bounds the time that it can hold up a bus. */
const SPAN = 2000;

/** Reads stored readings. It never writes, so it also serves beside a running gateway. */
export class ReadingReader {
  readonly #sources = new Map<number, Source>();
  readonly #rows = new WeakMap<Reading['values'], Pick<Row, 'sensor' | 'source'>>();
  readonly #after: Statement<[number, number], Row>;

  /** Where `onDamage` takes an error, `after` gives nothing instead of throwing. */
  constructor(
    private readonly db: Database,
    private readonly onDamage?: (error: unknown) => boolean,
  ) {
    this.#after = db.prepare('SELECT * FROM readings WHERE seq > ? ORDER BY seq LIMIT ?');
  }

  after(seq: number, limit: number): Reading[] {
    try {
      return this.#after.all(seq, limit).map((row) => this.decode(row));
    } catch (error) {
      if (this.onDamage?.(error)) return [];
      throw error;
    }
  }

  countAfter(seq: number): number {
    return (
      this.db.prepare<[number], number>('SELECT count(*) FROM readings WHERE seq > ?').pluck().get(seq) ?? 0
    );
  }

  /** The time of the newest reading, or 0. */
  lastTimeMs(): number {
    return (
      this.db.prepare<[], number>('SELECT time FROM readings ORDER BY seq DESC LIMIT 1').pluck().get() ?? 0
    );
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

  /** One for each id under which a place has readings. */
  series(): { number: number; id: string; place: string }[] {
    return this.db
      .prepare<[], { number: number; id: string; place: string }>(
        'SELECT id AS number, name AS id, place FROM sensors',
      )
      .all();
  }

  sourcesOf(places: string[] | undefined): Source[] {
    const sql = `SELECT id FROM sources WHERE sensor IN (${this.#numbersOf(places)}) ORDER BY id`;
    return this.db
      .prepare<[], number>(sql)
      .pluck()
      .all()
      .map((id) => this.#source(id));
  }

  /** The last reading stored for a place. */
  latest(place: string): Reading | undefined {
    const sql = 'SELECT * FROM readings WHERE seq = (SELECT max(last_seq) FROM sensors WHERE place = ?)';
    const row = this.db.prepare<[string], Row>(sql).get(place);
    return row && this.decode(row);
  }

  /** Matching readings in `seq` order, in batches that may be empty. No transaction stays open between them. */
  *batches({ places, fromMs = -8e15, toMs = 8e15, afterSeq = 0 }: ReadingFilter): Generator<Reading[]> {
    const numbers = this.#numbersOf(places);
    const unfiltered = !places && fromMs === -8e15 && toMs === 8e15;
    const bounds = this.db.prepare<unknown[], { first: number | null; last: number | null }>(
      unfiltered
        ? 'SELECT (SELECT min(seq) FROM readings) AS first, (SELECT max(seq) FROM readings) AS last'
        : `SELECT min(seq) AS first, max(seq) AS last FROM readings INDEXED BY readings_by_time
           WHERE sensor IN (${numbers}) AND time >= ? AND time < ?`,
    );
    const { first, last } = (unfiltered ? bounds.get() : bounds.get(fromMs, toMs)) ?? {};
    if (!first || !last) return;
    const select = this.db.prepare<[number, number, number, number], Row>(
      `SELECT * FROM readings NOT INDEXED
       WHERE seq > ? AND seq <= ? AND sensor IN (${numbers}) AND time >= ? AND time < ? ORDER BY seq`,
    );
    for (let seq = Math.max(afterSeq, first - 1); seq < last; seq += SPAN) {
      yield select.all(seq, Math.min(seq + SPAN, last), fromMs, toMs).map((row) => {
        const reading = this.decode(row);
        this.#rows.set(reading.values, row);
        return reading;
      });
    }
  }

  /** The first reading of each sensor in each slot of time. Its cost does not grow with the store. */
  *sample(places: string[], fromMs: number, toMs: number, slotMs: number): Generator<Reading> {
    const first = this.db.prepare<[number, number, number], Row>(
      'SELECT * FROM readings INDEXED BY readings_by_time WHERE sensor = ? AND time >= ? AND time < ? ORDER BY time LIMIT 1',
    );
    for (const sensor of this.#numbersOf(places)) {
      for (let row = first.get(sensor, fromMs, toMs); row; ) {
        yield this.decode(row);
        row = first.get(
          sensor,
          Math.max(row.time + 1, fromMs + (Math.floor((row.time - fromMs) / slotMs) + 1) * slotMs),
          toMs,
        );
      }
    }
  }

  decode(row: Row): Reading {
    return decodeStored(() => this.#toReading(row));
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
      const description = this.db
        .prepare<[number], string>('SELECT description FROM sources WHERE id = ?')
        .pluck()
        .get(id);
      source = JSON.parse(description ?? '') as Source;
      this.#sources.set(id, source);
    }
    return source;
  }

  #toReading({ seq, source, time, raw, vals, flags }: Row): Reading {
    const { head, fields } = this.#source(source);
    const numbers = JSON.parse(`[${vals}]`) as (number | null)[];
    const values: Reading['values'] = {};
    for (const [index, { key }] of fields.entries()) values[key] = numbers[index] ?? null;
    // A spread is slower here, and makes work for the garbage collector.
    return Object.assign({}, head, {
      seq,
      time: new Date(time).toISOString(),
      values,
      flags: flags ? (JSON.parse(flags) as Flag[]) : [],
      raw,
    });
  }
}
