import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Database } from 'better-sqlite3';
import { type Amendment, amended, overrides } from './amendments.js';
import { readClockCopy, writeClockCopy } from './clock-copy.js';
import type { Documents } from './documents.js';
import { INSERT_ROW, isSoundRow, type Row, sealed } from './rows.js';

const CLOCK = 'clock';
const ROWS_A_STEP = 500;

/** One document, so that no damage can part a step from its amendments. */
interface Stored {
  /** Tells this store's copy from another's. */
  id?: string;
  boot?: unknown;
  amendments: Amendment[];
}

/** An amendment on its way into the rows. */
interface Pass {
  amendment: Amendment;
  nextSeq: number;
  /** It is from an earlier run, and no row so far has lacked it. */
  isSettled: boolean;
}

const storedIn = (documents: Documents): Stored =>
  documents.named<Stored>(CLOCK).read() ?? { amendments: [] };

/** Readers apply them, so they hold from the moment that they are noted. */
export const amendmentsIn = (documents: Documents): Amendment[] => storedIn(documents).amendments;

/** The copy is never the older one. It is held in `documents`, which writes it only if it is flushed. */
export function takeClockCopy(folder: string, documents: Documents, wasRescued = false): void {
  const [copy, stored] = [readClockCopy(folder) as Stored | undefined, storedIn(documents)];
  const isOurs = stored.id === undefined ? wasRescued : stored.id === copy?.id;
  if (copy && isOurs && !isDeepStrictEqual(copy, stored)) documents.named(CLOCK).writeLater(copy);
}

/**
 * What the store knows of the computer's clock. Amendments are written into the rows for the sake of the index of
 * times. One stands until a later start finds it in all of its rows, so no note of progress has to be trusted.
 */
export class ClockRecord {
  #passes: Pass[];

  constructor(
    private readonly folder: string,
    private readonly db: Database,
    private readonly documents: Documents,
    private readonly lastSeq: () => number,
    wasRescued: boolean,
  ) {
    takeClockCopy(folder, documents, wasRescued);
    this.#passes = amendmentsIn(documents).map((amendment) => passOf(amendment, true));
  }

  boot<Boot>(): Boot | undefined {
    return storedIn(this.documents).boot as Boot | undefined;
  }

  note(boot: unknown, amendments: Amendment[]): void {
    const stands = (earlier: Amendment): boolean => !amendments.some((later) => overrides(later, earlier));
    this.#save({ boot, amendments: [...amendmentsIn(this.documents).filter(stands), ...amendments] });
    this.#passes = [
      ...amendments.map((amendment) => passOf(amendment, false)),
      ...this.#passes.filter(({ amendment }) => stands(amendment)),
    ];
  }

  /** The readings whose rows may still have their old time. */
  get unwritten(): Amendment[] {
    return this.#passes.map(({ amendment, nextSeq }) => ({ ...amendment, fromSeq: nextSeq }));
  }

  /** Brings a few rows up to date, and says whether there may be more to do. */
  amendSome(): boolean {
    // Readings that wait for a full disk have no rows yet.
    const pass = this.#passes.find(({ nextSeq }) => nextSeq <= this.lastSeq());
    if (!pass) return false;
    const amendments = amendmentsIn(this.documents);
    const toSeq = Math.min(pass.amendment.toSeq, this.lastSeq());
    const rows = this.db
      .prepare<[number, number], Row>(
        `SELECT * FROM readings WHERE seq >= ? AND seq <= ? ORDER BY seq LIMIT ${ROWS_A_STEP}`,
      )
      .all(pass.nextSeq, toSeq);
    // A damaged row must not be given a checksum that vouches for it.
    const changed = rows.filter(isSoundRow).flatMap((row) => {
      const next = amended(row, amendments);
      return next === row ? [] : [sealed(next)];
    });
    if (changed.length > 0) {
      pass.isSettled = false;
      const replace = this.db.prepare(`REPLACE ${INSERT_ROW}`);
      this.documents.writeAllOrThrow([], () => {
        for (const row of changed) replace.run(row);
      });
    }
    pass.nextSeq = (rows.length < ROWS_A_STEP ? toSeq : (rows.at(-1)?.seq ?? toSeq)) + 1;
    if (pass.nextSeq <= pass.amendment.toSeq) return true;
    this.#passes = this.#passes.filter((each) => each !== pass);
    if (pass.isSettled) this.#retire(pass.amendment);
    return true;
  }

  #retire(settled: Amendment): void {
    // Its rows must not depend on the write-ahead log, where a spoilt frame brings back an older page.
    this.db.pragma('wal_checkpoint(PASSIVE)');
    this.#save({
      amendments: amendmentsIn(this.documents).filter((each) => !isDeepStrictEqual(each, settled)),
    });
  }

  #save(change: Partial<Stored>): void {
    const stored = { id: randomUUID(), ...storedIn(this.documents), ...change };
    // The copy first, so that it is never the older one.
    writeClockCopy(this.folder, stored);
    this.documents.named(CLOCK).write(stored);
  }
}

function passOf(amendment: Amendment, isSettled: boolean): Pass {
  return { amendment, nextSeq: amendment.fromSeq, isSettled };
}
