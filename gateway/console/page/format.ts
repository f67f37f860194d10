import type { Flag } from '../../../schemas/payloads.js';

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
