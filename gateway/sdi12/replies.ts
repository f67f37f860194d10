import type { MeasurementKind } from './commands.js';
import { withoutCrc } from './crc.js';

// Each parser takes one line without its CRLF, and gives undefined unless the whole line fits.

/** Real sensors overrun the standard's 75 characters, so the bound is looser. */
export const MAX_LINE_LENGTH = 256;

export interface Identity {
  sdi12Version: string;
  vendor: string;
  model: string;
  firmware: string;
  /** The free field, which makers use for the serial number. May be empty. */
  serial: string;
  /** From a profile: only what follows this text in the free field is the serial number. */
  serialAfter?: string;
}

export interface Announcement {
  seconds: number;
  count: number;
}

export interface Page {
  /** The values as sent, without address and CRC. */
  raw: string;
  values: number[];
  /** A CRC was asked for, and none came. */
  lacksCrc?: true;
}

export interface ValueMetadata {
  name: string;
  unit: string;
  description: string;
}

/** §4.4.3. Cut by width, because firmware and serial run together. */
export function parseIdentity(line: string, address: string): Identity | undefined {
  if (line[0] !== address || !/^.\d\d[ -~]{9,80}$/.test(line)) return undefined;
  // Acclima's 2017 template has a space after the model, which moves the rest by one.
  const firmwareAt = /^ \d\.\d/.test(line.slice(17)) ? 18 : 17;
  return {
    sdi12Version: `${line[1]}.${line[2]}`,
    vendor: line.slice(3, 11).trim(),
    model: line.slice(11, 17).trim(),
    firmware: line.slice(firmwareAt, firmwareAt + 3).trim(),
    serial: line.slice(firmwareAt + 3).trim(),
  };
}

/** `atttn`, `atttnn` or `atttnnn`. The width is checked, since a lost digit would change the meaning. */
export function parseAnnouncement(
  line: string,
  address: string,
  kind: MeasurementKind,
): Announcement | undefined {
  const countDigits = kind === 'C' ? 2 : kind.startsWith('H') ? 3 : 1;
  const digits = line.slice(1);
  // Some sensors announce more than nine values after M, with two digits.
  const overlong = countDigits === 1 && /^\d{3}[1-9]\d$/.test(digits);
  if (line[0] !== address || !/^\d+$/.test(digits)) return undefined;
  if (digits.length !== 3 + countDigits && !overlong) return undefined;
  return { seconds: Number(digits.slice(0, 3)), count: Number(digits.slice(3)) };
}

// The exponent is not in §4.4.8, but real sensors send it.
const VALUE = /[+-](?:\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})(?:[eE][+-]?\d{1,2})?/gy;

export function parseValues(raw: string): number[] | undefined {
  const texts = raw.match(VALUE) ?? [];
  return texts.join('').length === raw.length ? texts.map((text) => Number(text) + 0) : undefined;
}

/**
 * A reply to D or R. Noise or a leftover service request may stand before the address, but nothing
 * that could be part of a number: the tail of a reply whose start was lost is never taken for a reply.
 */
export function parsePage(line: string, address: string, crc: boolean): Page | 'bad-crc' | undefined {
  if (line.length > MAX_LINE_LENGTH) return undefined;
  const firstSign = line.search(/[+-]/);
  const start = firstSign < 0 ? 0 : firstSign - 1;
  const noise = line.slice(0, Math.max(0, start));
  if (line[start] !== address || /[\d.]/.test(noise.replace(address, ''))) return undefined;
  const body = crc ? withoutCrc(line.slice(start)) : line.slice(start);
  if (body === undefined) return 'bad-crc';
  const raw = body.slice(1);
  const values = parseValues(raw);
  return values && { raw, values };
}

/** §6.2. `none` is the sensor's answer to a value number out of range. */
export function parseMetadata(
  line: string,
  address: string,
  crc: boolean,
): ValueMetadata | 'none' | undefined {
  const body = crc ? withoutCrc(line) : line;
  if (body === address) return 'none';
  if (body?.[0] !== address || body.length > MAX_LINE_LENGTH || !/^.,[ -~]*;$/.test(body)) return undefined;
  const [, name, unit, description = ''] = body.slice(0, -1).split(',');
  if (!name || unit === undefined) return undefined;
  return { name: name.trim(), unit: unit.trim(), description: description.trim() };
}
