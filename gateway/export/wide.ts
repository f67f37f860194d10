import type { Field, Reading } from '../../schemas/payloads.js';
import { splitKey } from '../profiles/quantities.js';
import { plainTime, withUnit } from '../support/spreadsheet.js';

// One row a round or a period, with a column for each sensor's value. The console runs this too.

/** For readings that were stored before a field said that it is one. */
const SUMS = ['precipitation', 'tips', 'lightning_strikes'];
const PROCESSING = { Avg: 'mean', Tot: 'sum', Max: 'highest', WVc: 'vector mean' };
/** Readings further apart than this are of two rounds, if a multiple of the interval lies between them. */
const ROUND_PAUSE_MS = 5000;
/** A period stays open so long, for readings that are stored late. */
const LATE_MS = 2 * 3_600_000;

export interface WideColumn extends Field {
  sensor: string;
}

export interface WideRow {
  /** Of a round's first reading, or the start of a period. */
  timeMs: number;
  /** A period's end on the local clock, as if that were UTC. */
  localEndMs?: number;
  values: (number | undefined)[];
  /** Such as `bed-1.vwc:frozen`. In a period, these values were left out. */
  flags: string[];
}

/** A reading under the id that its sensor has now. */
export type WideReading = Pick<Reading, 'sensor' | 'time' | 'values' | 'flags'>;

export interface Gatherer {
  /** Gives the rows that are complete. */
  take(reading: WideReading): WideRow[];
  finish(): WideRow[];
}

/** In a logger's words. */
export function processingOf({ key, isSum }: Field): keyof typeof PROCESSING {
  const [base] = splitKey(key);
  if (isSum || SUMS.includes(base)) return 'Tot';
  return base === 'wind_direction' ? 'WVc' : /_(gust|peak)$/.test(base) ? 'Max' : 'Avg';
}

export function csvHeadings(columns: WideColumn[], zoneName: string, isByPeriod: boolean): string[] {
  const headingOf = (column: WideColumn): string =>
    `${column.sensor} ${withUnit(column)}${isByPeriod ? ` ${PROCESSING[processingOf(column)]}` : ''}`;
  return [`time (${zoneName})`, ...columns.map(headingOf), 'flags', 'time_utc'];
}

export function csvCells(
  { timeMs, values, flags }: WideRow,
  offsetMsAt: (ms: number) => number,
): (string | number | undefined)[] {
  return [plainTime(timeMs + offsetMsAt(timeMs)), ...values, flags.join(' '), new Date(timeMs).toISOString()];
}

function indexOf(columns: WideColumn[]): Map<string, number> {
  return new Map(columns.map(({ sensor, key }, at) => [`${sensor} ${key}`, at]));
}

const flagsOf = ({ sensor, flags }: WideReading): string[] =>
  flags.map(({ field, code }) => `${sensor}${field ? `.${field}` : ''}:${code}`);

/** `intervalMs` is the shortest among the sensors. */
export function byRound(columns: WideColumn[], intervalMs: number): Gatherer {
  const index = indexOf(columns);
  const seen = new Set<string>();
  let row: WideRow | undefined;
  let lastMs = 0;
  return {
    take(reading) {
      const ms = Date.parse(reading.time);
      const isLater =
        Math.abs(ms - lastMs) > ROUND_PAUSE_MS &&
        Math.floor(ms / intervalMs) !== Math.floor(lastMs / intervalMs);
      const done = row && (isLater || seen.has(reading.sensor)) ? [row] : [];
      if (!row || done.length > 0) {
        row = { timeMs: ms, values: Array.from(columns, () => undefined), flags: [] };
        seen.clear();
      }
      lastMs = ms;
      seen.add(reading.sensor);
      for (const [key, value] of Object.entries(reading.values)) {
        const at = index.get(`${reading.sensor} ${key}`);
        if (at !== undefined) row.values[at] = value ?? undefined;
      }
      row.flags.push(...flagsOf(reading));
      return done;
    },
    finish: () => (row ? [row] : []),
  };
}

interface Period {
  endMs: number;
  localEndMs: number;
  /** For each column: the count, the sum or the highest, and for a direction the sum of its other component. */
  totals: Float64Array;
  flags: Set<string>;
}

/** `offsetMsAt` is the time zone's, so that a day begins at local midnight. */
export function byPeriod(
  columns: WideColumn[],
  everyMs: number,
  offsetMsAt: (ms: number) => number,
): Gatherer {
  const [index, kinds] = [indexOf(columns), columns.map(processingOf)];
  const open = new Map<number, Period>();
  const resultOf = ({ totals }: Period, at: number): number | undefined => {
    const [count = 0, sum = 0, east = 0] = totals.subarray(3 * at, 3 * at + 3);
    if (count === 0) return undefined;
    if (kinds[at] !== 'WVc') return Number((kinds[at] === 'Avg' ? sum / count : sum).toPrecision(7));
    // Winds that cancel have no direction.
    return Math.hypot(sum, east) < 1e-9
      ? undefined
      : (Math.round((Math.atan2(east, sum) * 1800) / Math.PI + 3600) % 3600) / 10;
  };
  const close = (isDone: (period: Period) => boolean): WideRow[] =>
    [...open]
      .filter(([, period]) => isDone(period))
      .sort(([a], [b]) => a - b)
      .map(([timeMs, period]) => {
        open.delete(timeMs);
        return {
          timeMs,
          localEndMs: period.localEndMs,
          values: columns.map((_, at) => resultOf(period, at)),
          flags: [...period.flags],
        };
      });
  return {
    take(reading) {
      const ms = Date.parse(reading.time);
      const localMs = Math.floor((ms + offsetMsAt(ms)) / everyMs) * everyMs;
      const startMs = localMs - offsetMsAt(localMs - offsetMsAt(ms));
      const isNew = !open.has(startMs);
      const period = open.get(startMs) ?? {
        endMs: startMs + everyMs,
        localEndMs: localMs + everyMs,
        totals: new Float64Array(3 * columns.length),
        flags: new Set(),
      };
      open.set(startMs, period);
      const doubts = reading.flags.filter(({ code }) => code !== 'clock-corrected');
      for (const flag of flagsOf({ ...reading, flags: doubts })) period.flags.add(flag);
      for (const [key, value] of Object.entries(reading.values)) {
        const at = index.get(`${reading.sensor} ${key}`);
        if (at === undefined || value === null || doubts.some(({ field = key }) => field === key)) continue;
        include(period.totals.subarray(3 * at, 3 * at + 3), value, kinds[at]);
      }
      return isNew ? close(({ endMs }) => endMs + LATE_MS < ms) : [];
    },
    finish: () => close(() => true),
  };
}

/** `totals` holds a count, and then a sum, the highest value, or the two parts of a vector. */
function include(totals: Float64Array, value: number, kind: keyof typeof PROCESSING | undefined): void {
  const [count = 0, first = 0, second = 0] = totals;
  const radians = (value * Math.PI) / 180;
  if (kind === 'WVc') totals.set([count + 1, first + Math.cos(radians), second + Math.sin(radians)]);
  else totals.set([count + 1, kind === 'Max' && count > 0 ? Math.max(first, value) : first + value]);
}
