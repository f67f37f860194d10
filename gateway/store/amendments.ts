import type { Flag } from '../../schemas/payloads.js';
import { EARLIEST_WALL_MS } from '../support/clock.js';
import { flagsIn, type Row } from './rows.js';

/** A shift that is undone to within this was none. */
export const CLOCK_SLACK_MS = 2000;

/**
 * A change to the time of stored readings. It says where they belong, not how far to move them,
 * so a row comes out the same however often it is applied.
 */
export interface Amendment {
  fromSeq: number;
  toSeq: number;
  /** Their time is to be by the clock as it was after steps of this sum. With none, their time cannot be known. */
  steppedMs?: number;
}

/** Gives the very same row where nothing changes. */
export function amended(given: Row, amendments: Amendment[]): Row {
  let row = given;
  for (const { fromSeq, toSeq, steppedMs } of amendments)
    if (row.seq >= fromSeq && row.seq <= toSeq)
      row = steppedMs === undefined ? doubted(row) : shifted(row, steppedMs);
  return row;
}

function shifted(row: Row, stepped: number): Row {
  const byMs = stepped - (row.stepped ?? 0);
  if (Math.abs(byMs) < CLOCK_SLACK_MS) return row;
  return { ...row, time: row.time + byMs, shift: (row.shift ?? 0) + byMs, stepped };
}

function doubted(row: Row): Row {
  const flags = flagsIn(row);
  if (flags.some(({ code }) => code === 'clock-uncertain')) return row;
  return { ...row, flags: JSON.stringify([...flags, { code: 'clock-uncertain' }]) };
}

/** Whether `later` leaves nothing for `earlier` to do. */
export function overrides(later: Amendment, earlier: Amendment): boolean {
  const isSameKind = (later.steppedMs === undefined) === (earlier.steppedMs === undefined);
  return isSameKind && later.fromSeq <= earlier.fromSeq && later.toSeq >= earlier.toSeq;
}

/** A correction takes the place of the doubts that the clock had raised. */
export function flagsAfterShift(flags: Flag[], shiftMs: number | null, timeMs: number): Flag[] {
  if (shiftMs === null || Math.abs(shiftMs) < CLOCK_SLACK_MS || timeMs < EARLIEST_WALL_MS) return flags;
  const others = flags.filter(({ code }) => code !== 'clock-unset' && code !== 'clock-stepped-back');
  return [...others, { code: 'clock-corrected' }];
}
