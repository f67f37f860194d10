import type { Database } from 'better-sqlite3';
import type { Flag } from '../../schemas/payloads.js';
import { EARLIEST_WALL_MS } from '../support/clock.js';
import type { Documents } from './documents.js';
import { flagsIn, INSERT_ROW, isSoundRow, type Row, sealed } from './rows.js';

/** A shift that is undone to within this was none. */
export const CLOCK_SLACK_MS = 2000;
export const AMENDMENTS = 'clock/amendments';
const ROWS_A_STEP = 500;

/** A change to the time of stored readings. With no `shiftMs`, it says that their time cannot be known. */
export interface Amendment {
  fromSeq: number;
  toSeq: number;
  shiftMs?: number;
}

/** Readers apply the amendments that wait, so they hold from the moment that they are noted. */
export function amended(given: Row, amendments: Amendment[]): Row {
  let row = given;
  for (const { fromSeq, toSeq, shiftMs } of amendments) {
    if (row.seq < fromSeq || row.seq > toSeq) continue;
    const doubts = (): Flag[] => [
      ...flagsIn(row).filter(({ code }) => code !== 'clock-uncertain'),
      { code: 'clock-uncertain' },
    ];
    row =
      shiftMs === undefined
        ? { ...row, flags: JSON.stringify(doubts()) }
        : { ...row, time: row.time + shiftMs, shift: (row.shift ?? 0) + shiftMs };
  }
  return row;
}

/** The same changes with no reading shifted twice, so that a clock which goes to and fro rewrites each row once at most. */
export function combined(amendments: Amendment[]): Amendment[] {
  const shifts = amendments.filter(({ shiftMs }) => shiftMs !== undefined);
  const edges = [...new Set(shifts.flatMap(({ fromSeq, toSeq }) => [fromSeq, toSeq + 1]))].sort(
    (a, b) => a - b,
  );
  const sums = edges.slice(1).map((end, index) => {
    const fromSeq = edges[index] ?? end;
    const covering = shifts.filter((shift) => shift.fromSeq <= fromSeq && fromSeq <= shift.toSeq);
    return { fromSeq, toSeq: end - 1, shiftMs: covering.reduce((sum, { shiftMs = 0 }) => sum + shiftMs, 0) };
  });
  return [
    ...sums.filter(({ shiftMs }) => shiftMs !== 0),
    ...amendments.filter((each) => !shifts.includes(each)),
  ];
}

/** A correction takes the place of the doubts that the clock had raised. */
export function flagsAfterShift(flags: Flag[], shiftMs: number | null, timeMs: number): Flag[] {
  if (shiftMs === null || Math.abs(shiftMs) < CLOCK_SLACK_MS || timeMs < EARLIEST_WALL_MS) return flags;
  const others = flags.filter(({ code }) => code !== 'clock-unset' && code !== 'clock-stepped-back');
  return [...others, { code: 'clock-corrected' }];
}

/** Writes a little of the oldest amendment into its rows, and says whether there is more to do. */
export function amendStep(db: Database, documents: Documents): boolean {
  const [first, ...others] = documents.named<Amendment[]>(AMENDMENTS).read() ?? [];
  if (!first) return false;
  const rows = db
    .prepare<[number, number], Row>(
      `SELECT * FROM readings WHERE seq >= ? AND seq <= ? ORDER BY seq LIMIT ${ROWS_A_STEP}`,
    )
    .all(first.fromSeq, first.toSeq);
  const fromSeq = (rows.length < ROWS_A_STEP ? first.toSeq : (rows.at(-1)?.seq ?? 0)) + 1;
  const left = fromSeq > first.toSeq ? others : [{ ...first, fromSeq }, ...others];
  const replace = db.prepare(`REPLACE ${INSERT_ROW}`);
  documents.writeAllOrThrow([[AMENDMENTS, left]], () => {
    // A damaged row must not be given a checksum that vouches for it.
    for (const row of rows.filter(isSoundRow)) replace.run(sealed(amended(row, [first])));
  });
  return left.length > 0;
}
