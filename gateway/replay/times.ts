import type { TimeZone } from '../export/time-zone.js';
import { UsageError } from '../support/errors.js';

export const DATE_ORDERS = ['mdy', 'dmy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const TIME =
  /^(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

export const hasOwnZone = (text: string): boolean => !!TIME.exec(text)?.[8];

function parseTime(text: string, order: DateOrder, zone: TimeZone | undefined): number {
  const [, first = '', second = '', third = '', hour = '0', minute = '0', seconds = '0', half, offset] =
    TIME.exec(text) ?? [];
  const parts = { mdy: [third, first, second], dmy: [third, second, first], ymd: [first, second, third] }[
    order
  ];
  const [year = 0, month = 0, day = 0] = parts.map(Number);
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const dayMs = Date.UTC(year < 100 ? 2000 + year : year, month - 1, day);
  if (month < 1 || month > 12 || new Date(dayMs).getUTCDate() !== day || hours > 24 || Number(minute) > 59)
    return Number.NaN;
  const asUtcMs = dayMs + Math.round(((hours * 60 + Number(minute)) * 60 + Number(seconds)) * 1000);
  if (!offset) return zone?.parse(new Date(asUtcMs).toISOString().slice(0, -1)) ?? asUtcMs;
  const [, sign, offsetHours = 0, offsetMinutes = 0] = /([+-])(\d\d):?(\d\d)/.exec(offset) ?? [];
  return asUtcMs - (sign === '-' ? -60_000 : 60_000) * (Number(offsetHours) * 60 + Number(offsetMinutes));
}

/**
 * The times of a column, NaN where a cell holds none. Read in a wrong order, the days of a record leap by
 * months, so the order that spans the least time is the right one.
 */
export function parseTimes(
  texts: string[],
  zone: TimeZone | undefined,
  chosen?: DateOrder,
): { times: number[]; order: DateOrder } {
  const sample = texts.find((text) => TIME.test(text)) ?? '';
  const orders: readonly DateOrder[] = chosen
    ? [chosen]
    : /^\d{4}/.test(sample)
      ? ['ymd']
      : /^\S*\d{4}/.test(sample)
        ? ['mdy', 'dmy']
        : DATE_ORDERS;
  const [best, second] = orders
    .map((order) => {
      const times = texts.map((text) => parseTime(text, order, zone));
      const valid = times.filter((time) => !Number.isNaN(time));
      const spanMs = valid.reduce((sum, time, at) => sum + Math.abs(time - (valid[at - 1] ?? time)), 0);
      return { order, times, valid: valid.length, spanMs };
    })
    .sort((a, b) => b.valid - a.valid || a.spanMs - b.spanMs);
  if (second && second.valid > 0 && second.valid === best?.valid && second.spanMs === best.spanMs)
    throw new UsageError(
      `It is not clear whether "${sample}" has the day or the month first. Add --date-order dmy or --date-order mdy.`,
    );
  return best ?? { times: [], order: 'ymd' };
}
