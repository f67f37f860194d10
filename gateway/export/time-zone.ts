import { UsageError } from '../support/errors.js';
import { plainTime } from '../support/spreadsheet.js';

/** Zones change their offset only on a quarter hour. */
const QUARTER_MS = 900_000;
const DAY_MS = 86_400_000;

export class TimeZone {
  readonly name: string;
  readonly #format: Intl.DateTimeFormat | undefined;
  #cached = { quarter: Number.NaN, offsetMs: 0 };

  /** A name such as Europe/Berlin, `local`, or a fixed offset such as +01:00 or UTC+1, which has no summer time. */
  constructor(written: string) {
    const [, sign, hours = '', minutes = '00'] =
      /^(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?$/i.exec(written) ?? [];
    const name = sign ? `${sign}${hours.padStart(2, '0')}:${minutes}` : written;
    const fixedMs = /^[+-](0\d|1[0-4]):[0-5]\d$/.test(name) ? offsetMsIn(name) : undefined;
    try {
      const timeZone = name === 'local' ? undefined : name;
      this.#format =
        fixedMs === undefined
          ? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
          : undefined;
    } catch {
      throw new UsageError(
        `"${written}" is no time zone. Give a name such as Europe/Berlin, an offset such as +01:00, or local.`,
      );
    }
    this.#cached.offsetMs = fixedMs ?? 0;
    this.name = this.#format?.resolvedOptions().timeZone ?? `UTC${name}`;
  }

  /** `2026-06-01 14:00:00`, which spreadsheets take for a date. */
  plain(ms: number): string {
    return plainTime(ms + this.offsetMs(ms));
  }

  iso(ms: number): string {
    const offsetMs = this.offsetMs(ms);
    const offset = `${offsetMs < 0 ? '-' : '+'}${new Date(Math.abs(offsetMs)).toISOString().slice(11, 16)}`;
    return new Date(ms + offsetMs).toISOString().replace('Z', offsetMs === 0 ? 'Z' : offset);
  }

  /** A date or time; one with no offset of its own is in this zone. Of an hour that occurs twice, the first. */
  parse(text: string): number | undefined {
    const [, day, time = '00:00', offset] =
      /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
    const asUtcMs = Date.parse(`${day}T${time}Z`);
    if (Number.isNaN(asUtcMs) || new Date(`${day}`).toISOString().slice(0, 10) !== day) return undefined;
    if (offset) return asUtcMs - offsetMsIn(offset);
    const candidates = [-DAY_MS, DAY_MS].map((shift) => asUtcMs - this.offsetMs(asUtcMs + shift));
    return candidates.find((ms) => ms + this.offsetMs(ms) === asUtcMs) ?? candidates[0];
  }

  offsetMs(ms: number): number {
    const quarter = Math.floor(ms / QUARTER_MS);
    if (this.#format && quarter !== this.#cached.quarter)
      this.#cached = { quarter, offsetMs: offsetMsIn(this.#format.format(ms)) };
    return this.#cached.offsetMs;
  }
}

function offsetMsIn(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)/.exec(text) ?? [];
  return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}
