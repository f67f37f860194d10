import type { Database, Statement } from 'better-sqlite3';
import { decodeStored } from './damage.js';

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
  readonly #select: Statement<[string], string>;
  readonly #upsert: Statement<[string, string]>;

  constructor(private readonly db: Database) {
    this.#select = db.prepare<[string], string>('SELECT body FROM documents WHERE name = ?').pluck();
    this.#upsert = db.prepare('INSERT OR REPLACE INTO documents VALUES (?, ?)');
  }

  named<T>(name: string): StoredDocument<T> {
    const writeLater = (value: T): void => void this.#unsaved.set(name, JSON.stringify(value));
    return {
      read: () => {
        const body = this.#unsaved.has(name) ? this.#unsaved.get(name) : this.#select.get(name);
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

  /** For what must be on disk before the next step is taken. What is held goes into the same commit. */
  writeAllOrThrow(documents: [name: string, value: unknown][]): void {
    this.db.transaction(() => {
      for (const [name, body] of this.#unsaved) {
        if (body === undefined) this.db.prepare('DELETE FROM documents WHERE name = ?').run(name);
        else this.#upsert.run(name, body);
      }
      for (const [name, value] of documents) this.#upsert.run(name, JSON.stringify(value));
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
}
