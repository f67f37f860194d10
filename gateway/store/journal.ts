import type { Database } from 'better-sqlite3';
import { checksumOf } from './checksum.js';
import { damage, decodeStored } from './damage.js';

export interface JournalEntry<T> {
  id: number;
  key: string;
  body: T;
}

export interface JournalQuery {
  keys?: string[];
  id?: number;
  beforeId?: number;
  limit?: number;
}

/** A list of JSON records that keeps its newest `limit` entries. Writes throw where the disk refuses. */
export class Journal<T> {
  constructor(
    private readonly db: Database,
    private readonly kind: string,
    private readonly limit: number,
  ) {}

  add(key: string, body: T): number {
    return this.db.transaction(() => {
      const insert = this.db.prepare('INSERT INTO journal (kind, key, body, checksum) VALUES (?, ?, ?, ?)');
      const text = JSON.stringify(body);
      const { lastInsertRowid } = insert.run(this.kind, key, text, checksumOf(this.kind, key, text));
      this.db
        .prepare(
          'DELETE FROM journal WHERE id IN (SELECT id FROM journal WHERE kind = ? ORDER BY id DESC LIMIT -1 OFFSET ?)',
        )
        .run(this.kind, this.limit);
      return Number(lastInsertRowid);
    })();
  }

  replace({ id, key, body }: JournalEntry<T>): void {
    const text = JSON.stringify(body);
    this.db
      .prepare('UPDATE journal SET body = ?, checksum = ? WHERE id = ?')
      .run(text, checksumOf(this.kind, key, text), id);
  }

  /** Newest first. */
  list({ keys, id, beforeId, limit = this.limit }: JournalQuery = {}): JournalEntry<T>[] {
    const tests = [
      keys && 'key IN (SELECT value FROM json_each(:keys))',
      id !== undefined && 'id = :id',
      beforeId !== undefined && 'id < :beforeId',
    ];
    const where = ['kind = :kind', ...tests.filter(Boolean)].join(' AND ');
    return this.db
      .prepare<object, JournalEntry<string> & { checksum: number | null }>(
        `SELECT id, key, body, checksum FROM journal WHERE id IN (SELECT id FROM journal WHERE ${where} ORDER BY id DESC LIMIT :limit) ORDER BY id DESC`,
      )
      .all({ kind: this.kind, keys: JSON.stringify(keys), id, beforeId, limit })
      .map(({ checksum, ...row }) => {
        if (checksum !== checksumOf(this.kind, row.key, row.body))
          throw damage(`${this.kind} ${row.id} fails its checksum`);
        return { ...row, body: decodeStored(() => JSON.parse(row.body) as T) };
      });
  }
}
