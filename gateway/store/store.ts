import type { Database } from 'better-sqlite3';
import type { Report, StoreHealth } from '../../schemas/payloads.js';
import { type Cancel, type Clock, every } from '../support/clock.js';
import type { Amendment } from './amendments.js';
import { ClockRecord } from './clock-record.js';
import { Cursor, type Position } from './cursor.js';
import { clearMark, isDamage } from './damage.js';
import { DamageRecord } from './damage-record.js';
import { bytesInUse } from './database.js';
import { releaseDiskReserve, withDiskReserve } from './disk-reserve.js';
import { Documents } from './documents.js';
import { databasePath, giveFilesToFolderOwner } from './files.js';
import { Journal } from './journal.js';
import { lockFolder } from './lock.js';
import { ReadingLog } from './reading-log.js';
import { ReadingReader } from './reading-reader.js';
import { Recording } from './recording.js';
import { RefusalList } from './refusal-list.js';
import { openOrRecover } from './rescue.js';
import { pruneStep, type RetentionLimits } from './retention.js';
import { retentionClock } from './retention-clock.js';
import { scrubber } from './scrub.js';
import { BLOCK, SeqGuard } from './seq-guard.js';
import { stateOfLog } from './write-ahead-log.js';

const FLUSH_MS = 2000;
/** What changes all through a round is written once, after it. A power cut repeats at most this much of what was sent. */
const LONGEST_UNFLUSHED_MS = 30_000;
const AFTER_LOST_DISK = 1_000_000_000;
const PRUNE_MS = 10_000;
const BETWEEN_STEPS_MS = 20;

/** The data folder, open for one gateway. */
export class Store {
  readonly documents: Documents;
  readonly log: ReadingLog;
  readonly reader: ReadingReader;
  readonly recording: Recording;
  /** Resolves with the error when SQLite finds damage. The owner then opens the store anew. */
  readonly damaged: Promise<unknown>;
  #onDamaged: (error: unknown) => void = () => {};
  /** Runs before readings are read, so that a step of the clock can be applied to them first. */
  beforeRead: () => void = () => {};
  readonly #wasRescued: boolean;
  readonly #damage: DamageRecord;
  readonly #clockRecord: ClockRecord;
  readonly #scrub: () => void;
  #flushed = { writes: 0, atMs: 0 };
  #isStarted = false;
  readonly #db: Database;
  readonly #guard: SeqGuard;
  readonly #cursors = new Map<string, Cursor>();
  readonly #unlock: () => void;
  readonly #retentionMs: () => number;
  readonly #stopFlushing: Cancel;
  #nextUpkeep: { run: () => void; cancel: Cancel } | undefined;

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
      const isLogTorn = stateOfLog(databasePath(folder)) === 'torn';
      opened = withDiskReserve(folder, () => openOrRecover(folder, this.#guard.reserved));
      this.#db = opened.db;
      this.#wasRescued = opened.aside !== undefined;
      this.documents = new Documents(this.#db);
      this.log = new ReadingLog(this.#db, this.documents);
      this.#clockRecord = new ClockRecord(
        folder,
        this.#db,
        this.documents,
        () => this.log.lastSeq,
        this.#wasRescued,
      );
      this.#damage = new DamageRecord(this.documents.named('damage'), clock, report);
      this.reader = new ReadingReader(this.#db, {
        documents: this.documents,
        beforeRead: () => this.beforeRead(),
        clockRecord: this.#clockRecord,
        onBadRow: (seq) => this.#noteBadRow(seq),
        onDamage: (error) => this.noteDamage(error),
      });
      this.#scrub = scrubber(this.#db, this.reader, () => clock.monotonicMs());
      this.#retentionMs = retentionClock(clock, this.documents.named('steady-time'));
      this.recording = new Recording(this.log, this.#guard, this.documents.named('losses'), report);
      this.recording.countLostAtStart();
      if (opened.aside)
        this.#damage.note(
          `The store was damaged and is set aside as ${opened.aside}. ${this.reader.countAfter(0)} readings were rescued from it.`,
        );
      this.#keepSeqFromGoingBack(isLogTorn);
      if (opened.aside) {
        // In this order, so that no power cut leaves a rescue untold.
        this.documents.flush();
        clearMark(folder);
      }
      // A second torn commit on top of this one's remains would look like damage.
      if (isLogTorn) this.#tidy(() => this.#db.pragma('wal_checkpoint(TRUNCATE)'));
      this.#tidy(() => this.log.noteLastSeqs());
      giveFilesToFolderOwner(folder);
    } catch (error) {
      opened?.db.close();
      guard?.close();
      this.#unlock();
      throw error;
    }
    this.#stopFlushing = every(clock, FLUSH_MS, () => this.#flushAfterPause());
  }

  /** True if the error means a damaged database. */
  noteDamage(error: unknown): boolean {
    if (isDamage(error)) this.#onDamaged(error);
    return isDamage(error);
  }

  /** Call once there is someone to hear it. */
  reportDamage(): void {
    this.#isStarted = true;
    this.#damage.reportNews();
  }

  /** What was last noted of a boot's clock. */
  notedBoot<Boot>(): Boot | undefined {
    return this.#clockRecord.boot();
  }

  /** The amendments hold for every reader at once, and are written into the rows a little at a time. */
  noteBoot(boot: unknown, amendments: Amendment[] = []): void {
    this.#clockRecord.note(boot, amendments);
    this.log.revision++;
    this.#tidy(() => amendments.every(() => this.#clockRecord.amendSome()));
    if (amendments.length > 0 && this.#nextUpkeep)
      this.#scheduleUpkeep(BETWEEN_STEPS_MS, this.#nextUpkeep.run);
  }

  /** The stored cursor of an uplink. `startAt` matters only the first time. */
  cursor(uplink: string, startAt: 'oldest' | 'now' = 'oldest'): Cursor {
    const stored = this.documents.named<Position>(`cursor/${uplink}`);
    const before = stored.read();
    const isLost = before ? !(before.seq < this.recording.nextSeq && before.dropped >= 0) : this.#wasRescued;
    if (before && isLost)
      this.#damage.note(`How far uplink "${uplink}" had got was unreadable, so it is sent everything again.`);
    const start =
      before && !isLost ? before : { seq: startAt === 'now' && !isLost ? this.log.lastSeq : 0, dropped: 0 };
    if (start === before && this.#wasRescued) start.dropped += this.#missingAfter(before.seq);
    stored.write(start);
    const refusals = new RefusalList(this.documents.named(`refused/${uplink}`));
    const cursor = new Cursor(this.log, this.reader, start, stored, refusals);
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
      const parts = {
        db: this.#db,
        log: this.log,
        documents: this.documents,
        cursors: this.#cursors,
        report: this.report,
      };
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
      more = this.#clockRecord.amendSome() || more;
      if (!more) this.#scrub();
    } catch (error) {
      if (!this.noteDamage(error) && this.recording.health().state === 'ok') onError(error);
    }
    this.#scheduleUpkeep(more ? BETWEEN_STEPS_MS : PRUNE_MS, () => this.enforce(limits, onError));
  }

  health(): Omit<StoreHealth, 'invalid'> {
    return { ...this.recording.health(), ...this.#damage.health(), bytes: bytesInUse(this.#db) };
  }

  close(): void {
    this.#stopFlushing();
    this.#nextUpkeep?.cancel();
    this.recording.retry();
    this.documents.flush();
    this.#db.close();
    this.#guard.close();
    this.#unlock();
  }

  #scheduleUpkeep(delayMs: number, run: () => void): void {
    this.#nextUpkeep?.cancel();
    this.#nextUpkeep = { run, cancel: this.clock.after(delayMs, run) };
  }

  /** How many committed readings after `seq` a rescue did not bring back. */
  #missingAfter(seq: number): number {
    return Math.max(0, this.#guard.committed - seq - this.reader.countAfter(seq));
  }

  #noteBadRow(seq: number): void {
    if (!this.#damage.noteReading(seq)) return;
    for (const cursor of this.#cursors.values()) if (cursor.seq < seq) cursor.drop(1);
  }

  /** For work that can wait where the disk refuses it, which the readings' own writes report. */
  #tidy(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.noteDamage(error);
    }
  }

  #flushAfterPause(): void {
    this.recording.retry();
    this.noteDamage(this.recording.failure);
    if (this.#isStarted) this.#tidy(() => this.#damage.reportNews());
    const [{ writes }, nowMs] = [this.documents, this.clock.monotonicMs()];
    const isDue = writes === this.#flushed.writes || nowMs - this.#flushed.atMs >= LONGEST_UNFLUSHED_MS;
    if (isDue) this.documents.flush();
    this.#flushed = { writes, atMs: isDue ? nowMs : this.#flushed.atMs };
  }

  /** A torn commit may have been whole once, and its readings sent. */
  #keepSeqFromGoingBack(isLogTorn: boolean): void {
    const restored = this.documents.named<boolean>('restored');
    const { reserved, committed, wasDamaged } = this.#guard;
    const { lastSeq } = this.log;
    if (restored.read()) {
      // On a new disk nothing tells how far `seq` got after the backup.
      this.recording.skipTo(reserved >= lastSeq ? reserved : lastSeq + AFTER_LOST_DISK);
      restored.write(false);
    } else if (wasDamaged) {
      this.#damage.note('The file gateway.seq was unreadable.');
      this.recording.skipTo(lastSeq + BLOCK);
    } else if (this.#wasRescued || isLogTorn || this.#guard.isAheadOf(lastSeq)) {
      if (committed > lastSeq)
        this.#damage.note(`Readings ${lastSeq + 1} to ${committed} were stored, and are gone.`, [
          [lastSeq + 1, committed],
        ]);
      this.recording.skipTo(reserved);
    }
  }
}
