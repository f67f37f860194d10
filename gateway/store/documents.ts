import type { Database, Statement } from 'better-sqlite3';
import { checksumOf, isSound } from './checksum.js';
import { damage, decodeStored } from './damage.js';

export interface StoredDocument<T> {
  read(): T | undefined;
  /** Where the disk refuses, the value is held and written by a later `flush`. */
  write(value: T): void;
  /** For what changes often and may be a little behind after a power cut. */
  writeLater(value: T): void;
  /** Like `writeLater`. */
  remove(): void;
}

/** Small named JSON values: places, cursors, counters. */
export class Documents {
  readonly #unsaved = new Map<string, string | undefined>();
  readonly #select: Statement<[string], { body: string; checksum: number | null }>;
  readonly #upsert: (name: string, body: string) => void;
  /** Counts the values that were ever held, so that a flush can wait for a pause. */
  writes = 0;

  constructor(private readonly db: Database) {
    this.#select = db.prepare('SELECT body, checksum FROM documents WHERE name = ?');
    const upsert = db.prepare('INSERT OR REPLACE INTO documents VALUES (?, ?, ?)');
    this.#upsert = (name, body) => void upsert.run(name, body, checksumOf(name, body));
  }

  named<T>(name: string): StoredDocument<T> {
    const writeLater = (value: T): void => {
      this.writes++;
      this.#unsaved.set(name, JSON.stringify(value));
    };
    return {
      read: () => {
        const body = this.#unsaved.has(name) ? this.#unsaved.get(name) : this.#stored(name);
        return body === undefined ? undefined : decodeStored(() => JSON.parse(body) as T);
      },
      write: (value) => {
        writeLater(value);
        this.flush();
      },
      writeLater,
      remove: () => void this.#unsaved.set(name, undefined),
    };
  }

  /** The values whose names begin so, in the order of their names. */
  under<T>(prefix: string): T[] {
    return this.namesUnder(prefix).map((name) => this.named<T>(name).read() as T);
  }

  namesUnder(prefix: string): string[] {
    const stored = this.db
      .prepare<[string, string], string>(
        'SELECT name FROM documents WHERE name >= ? AND name < ? || char(0x10ffff)',
      )
      .pluck()
      .all(prefix, prefix);
    return [...new Set([...stored, ...this.#unsaved.keys()])]
      .filter(
        (name) =>
          name.startsWith(prefix) && (!this.#unsaved.has(name) || this.#unsaved.get(name) !== undefined),
      )
      .sort();
  }

  /** In one commit. Where the disk refuses, they are held and written by a later `flush`. */
  writeAll(documents: [name: string, value: unknown][]): void {
    for (const [name, value] of documents) this.named(name).writeLater(value);
    this.flush();
  }

  /** For what must be on disk before the next step is taken. What is held, and `alongside`, go into the same commit. */
  writeAllOrThrow(documents: [name: string, value: unknown][], alongside?: () => void): void {
    this.db.transaction(() => {
      alongside?.();
      for (const [name, body] of this.#unsaved) {
        if (body === undefined) this.db.prepare('DELETE FROM documents WHERE name = ?').run(name);
        else this.#upsert(name, body);
      }
      for (const [name, value] of documents) this.#upsert(name, JSON.stringify(value));
    })();
    this.#unsaved.clear();
  }

  /** Writes what is held, in one commit. A refusal is not raised here: the readings' own writes report it. */
  flush(): void {
    if (this.#unsaved.size === 0) return;
    try {
      this.writeAllOrThrow([]);
    } catch {
      // Still held, for the next flush.
    }
  }

  #stored(name: string): string | undefined {
    const row = this.#select.get(name);
    if (row && !isSound(row.checksum, name, row.body)) throw damage(`"${name}" fails its checksum`);
    return row?.body;
  }
}
