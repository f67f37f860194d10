import type { Flag } from '../../../schemas/payloads.js';
import { displayOf, type Units } from '../../profiles/display.js';
import { round } from '../../support/quantity.js';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

export function span(ms: number): string {
  if (ms < 90_000) return `${Math.max(0, Math.round(ms / 1000))} s`;
  if (ms < 90 * 60_000) return `${Math.round(ms / 60_000)} min`;
  return ms < 2 * DAY_MS ? `${Math.round(ms / HOUR_MS)} h` : `${Math.round(ms / DAY_MS)} days`;
}

export function amount(value: number | null | undefined, unit = ''): string {
  return typeof value === 'number' ? `${Number(value.toPrecision(6))}${unit && `\u00a0${unit}`}` : '–';
}

/** In the units that people chose, with the quantity's fixed decimals. */
export function shown(
  value: number | null | undefined,
  quantity: { key?: string; unit: string },
  units?: Units,
): string {
  const { unit, scale, offset, decimals } = displayOf(quantity, units);
  if (typeof value !== 'number' || decimals === undefined) return amount(value, unit);
  return `${round(value * scale + offset, decimals).toFixed(decimals)}${unit && `\u00a0${unit}`}`;
}

/** An amount of water to apply, no finer than it is known. */
export const roughly = (mm: number, units?: Units): string =>
  units === 'us'
    ? `${(mm / 25.4).toFixed(mm < 10 ? 2 : 1)}\u00a0in`
    : `${mm < 3 ? mm.toFixed(1) : Math.round(mm)}\u00a0mm`;

/** `typed` is the depth as it was set, which is kept where it is in inches. */
export function depthText(cm: number | null, units?: Units, typed = ''): string {
  if (cm === null) return '–';
  return units === 'us' || /in|["”″]/i.test(typed)
    ? amount(round(cm / 2.54, 1), 'in')
    : amount(round(cm, 1), 'cm');
}

/** Such as "today", "on Thursday" or "on 14 June". */
export function dayText(time: string, nowMs: number): string {
  const midnight = (ms: number): number => new Date(ms).setHours(0, 0, 0, 0);
  const days = Math.round((midnight(Date.parse(time)) - midnight(nowMs)) / DAY_MS);
  const format: Intl.DateTimeFormatOptions =
    Math.abs(days) < 7 ? { weekday: 'long' } : { day: 'numeric', month: 'long' };
  return (
    ['yesterday', 'today', 'tomorrow'][days + 1] ?? `on ${new Date(time).toLocaleDateString('en-GB', format)}`
  );
}

export const localTime = (time: string): string =>
  new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });

const FLAG_WORDS: Record<Flag['code'], string> = {
  'sensor-error': 'sensor error',
  'no-data': 'no data',
  'sum-incomplete': 'part of the sum may be missing',
  'out-of-range': 'out of range',
  'count-mismatch': 'unexpected values',
  'not-calibrated': 'not calibrated',
  frozen: 'frozen soil',
  'in-air': 'probably in air',
  spike: 'sudden jump',
  stuck: 'stuck',
  'too-wet': 'wetter than soil can be',
  collapsed: 'reading collapsed',
  erratic: 'jumping about',
  'clock-corrected': 'time corrected',
  'clock-uncertain': 'time uncertain',
  'clock-unset': 'clock not set',
  'clock-stepped-back': 'clock went back',
};

export function flagWords(flags: Flag[] = []): string[] {
  return [...new Set(flags.map(({ code }) => FLAG_WORDS[code] ?? code))];
}

export function download(name: string, parts: string[]): void {
  const href = URL.createObjectURL(new Blob(parts, { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
