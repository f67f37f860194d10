import type { Database, Statement } from 'better-sqlite3';
import { decodeStored } from './damage.js';

export interface StoredDocument<T> {
  read(): T | undefined;
  /** Where the disk refuses, the value is held and written by a later `flush`. */
  write(value: T): void;
  /** For what must be on disk before the next step is taken: throws where the disk refuses. */
  writeOrThrow(value: T): void;
  /** For what changes often and may be a little behind after a power cut. */
  writeLater(value: T): void;
}

/** Small named JSON values: bindings, cursors, counters. */
export class Documents {
  readonly #unsaved = new Map<string, string>();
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
        const body = this.#unsaved.get(name) ?? this.#select.get(name);
        return body === undefined ? undefined : decodeStored(() => JSON.parse(body) as T);
      },
      write: (value) => {
        writeLater(value);
        this.flush();
      },
      writeOrThrow: (value) => {
        this.#upsert.run(name, JSON.stringify(value));
        this.#unsaved.delete(name);
      },
      writeLater,
    };
  }

  /** Writes what is held, in one commit. A refusal is not raised here: the readings' own writes report it. */
  flush(): void {
    if (this.#unsaved.size === 0) return;
    try {
      this.db.transaction(() => {
        for (const [name, body] of this.#unsaved) this.#upsert.run(name, body);
      })();
      this.#unsaved.clear();
    } catch {
      // Still held, for the next flush.
    }
  }
}
