import type { Database } from 'better-sqlite3';
import type { Report, StoreHealth } from '../../schemas/payloads.js';
import { type Cancel, type Clock, every } from '../support/clock.js';
import { Cursor, type Position } from './cursor.js';
import { isDamage } from './damage.js';
import { bytesInUse } from './database.js';
import { releaseDiskReserve, withDiskReserve } from './disk-reserve.js';
import { Documents } from './documents.js';
import { Journal } from './journal.js';
import { lockFolder } from './lock.js';
import { ReadingLog } from './reading-log.js';
import { ReadingReader } from './reading-reader.js';
import { Recording } from './recording.js';
import { openOrRecover } from './rescue.js';
import { pruneStep, type RetentionLimits } from './retention.js';
import { retentionClock } from './retention-clock.js';
import { SeqGuard } from './seq-guard.js';

/** A power cut repeats at most this much of what was sent. */
const FLUSH_MS = 2000;
const AFTER_LOST_DISK = 1_000_000_000;
const PRUNE_MS = 10_000;

/** The data folder, open for one gateway. */
export class Store {
  readonly documents: Documents;
  readonly log: ReadingLog;
  readonly reader: ReadingReader;
  readonly recording: Recording;
  /** Resolves with the error when SQLite finds damage. The owner then opens the store anew. */
  readonly damaged: Promise<unknown>;
  #onDamaged: (error: unknown) => void = () => {};
  readonly #recovery: { aside: string; readings: number } | undefined;
  readonly #db: Database;
  readonly #guard: SeqGuard;
  readonly #cursors = new Map<string, Cursor>();
  readonly #unlock: () => void;
  readonly #retentionMs: () => number;
  readonly #stopFlushing: Cancel;
  #stopPruning: Cancel | undefined;

  constructor(
    private readonly folder: string,
    private readonly clock: Clock,
    private readonly report: Report,
  ) {
    this.damaged = new Promise((resolve) => {
      this.#onDamaged = resolve;
    });
    this.#unlock = lockFolder(folder);
    let opened: ReturnType<typeof openOrRecover> | undefined;
    let guard: SeqGuard | undefined;
    try {
      guard = new SeqGuard(folder);
      this.#guard = guard;
      opened = withDiskReserve(folder, () => openOrRecover(folder, this.#guard.reserved));
      this.#db = opened.db;
      this.documents = new Documents(this.#db);
      this.log = new ReadingLog(this.#db);
      this.reader = new ReadingReader(this.#db, (error) => this.noteDamage(error));
      this.#retentionMs = retentionClock(clock, this.documents.named('steady-time'));
      this.recording = new Recording(this.log, this.#guard, this.documents.named('losses'), report);
      this.recording.countLostAtStart();
      this.#recovery = opened.recovery;
      this.#keepSeqFromGoingBack();
    } catch (error) {
      opened?.db.close();
      guard?.close();
      this.#unlock();
      throw error;
    }
    this.#stopFlushing = every(clock, FLUSH_MS, () => this.#flush());
  }

  /** True if the error means a damaged database. */
  noteDamage(error: unknown): boolean {
    if (isDamage(error)) this.#onDamaged(error);
    return isDamage(error);
  }

  /** Call once there is someone to hear it. */
  reportRecovery(): void {
    if (!this.#recovery) return;
    const { aside, readings } = this.#recovery;
    const message = `The store was damaged and is set aside as ${aside}. ${readings} readings were rescued from it. Check the disk, and which sensor has which name.`;
    this.report({ type: 'store-damaged', level: 'error', message });
  }

  /** The stored cursor of an uplink. `startAt` matters only the first time. */
  cursor(uplink: string, startAt: 'oldest' | 'now' = 'oldest'): Cursor {
    const stored = this.documents.named<Position>(`cursor/${uplink}`);
    const before = stored.read();
    const start = before ?? { seq: startAt === 'now' ? this.log.lastSeq : 0, dropped: 0 };
    if (before && this.#recovery) start.dropped += this.#missingAfter(before.seq);
    stored.write(start);
    const cursor = new Cursor(this.log, this.reader, start, stored);
    this.#cursors.set(uplink, cursor);
    return cursor;
  }

  /** A cursor for a receiver that wants new readings only, and holds nothing back from retention. */
  liveCursor(): Cursor {
    return new Cursor(this.log, this.reader, { seq: this.log.lastSeq, dropped: 0 });
  }

  journal<T>(kind: string, limit: number): Journal<T> {
    return new Journal(this.#db, kind, limit);
  }

  /** Call once every uplink has its cursor. Works in small steps, so that polls stay on time. */
  enforce(limits: RetentionLimits, onError: (error: unknown) => void): void {
    let more = false;
    try {
      const parts = { db: this.#db, documents: this.documents, cursors: this.#cursors, report: this.report };
      // With no uplink, the store holds the only copy of a reading.
      const needsRoom = this.recording.health().state === 'full' && this.#cursors.size > 0;
      if (needsRoom) {
        // Even removing needs room in the log, which starts afresh once the database has taken it over.
        releaseDiskReserve(this.folder);
        this.#db.pragma('wal_checkpoint(PASSIVE)');
      }
      const keepFromMs = limits.maxAgeMs === undefined ? undefined : this.#retentionMs() - limits.maxAgeMs;
      more = pruneStep(parts, { maxBytes: limits.maxBytes, keepFromMs, diskFull: needsRoom });
      if (needsRoom) this.recording.retry();
    } catch (error) {
      if (this.recording.health().state === 'ok') onError(error);
    }
    this.#stopPruning = this.clock.after(more ? 20 : PRUNE_MS, () => this.enforce(limits, onError));
  }

  health(): Omit<StoreHealth, 'invalid'> {
    return { ...this.recording.health(), bytes: bytesInUse(this.#db) };
  }

  close(): void {
    this.#stopFlushing();
    this.#stopPruning?.();
    this.#flush();
    this.#db.close();
    this.#guard.close();
    this.#unlock();
  }

  /** How many committed readings after `seq` a rescue did not bring back. */
  #missingAfter(seq: number): number {
    return Math.max(0, this.#guard.committed - seq - this.reader.countAfter(seq));
  }

  #flush(): void {
    this.recording.retry();
    this.noteDamage(this.recording.failure);
    this.documents.flush();
  }

  #keepSeqFromGoingBack(): void {
    const restored = this.documents.named<boolean>('restored');
    const { reserved } = this.#guard;
    if (restored.read()) {
      // On a new disk nothing tells how far `seq` got after the backup.
      this.recording.skipTo(reserved >= this.log.lastSeq ? reserved : this.log.lastSeq + AFTER_LOST_DISK);
      restored.write(false);
    } else if (this.#recovery || this.#guard.isAheadOf(this.log.lastSeq)) {
      this.recording.skipTo(reserved);
    }
  }
}
