/**
 * Text as a spreadsheet should keep it. An apostrophe goes before what would run as a formula, and before
 * digits that would change as a number, such as the serials 00123 and 12e3.
 */
export function asText(text: string): string {
  return /^\s*[=+\-@]|^[\t\r]|^(0\d+|\d+e[+-]?\d+|\d{12,})$/i.test(text) ? `'${text}` : text;
}

export function withUnit({ key, unit }: { key: string; unit: string }): string {
  return unit ? `${key} (${unit})` : key;
}

export function flagsAsText(flags: { field?: string; code: string }[]): string {
  return flags.map(({ field, code }) => (field ? `${field}:${code}` : code)).join(' ');
}

/** Tells Excel that ° and µ are UTF-8. */
export const BYTE_ORDER_MARK = '\ufeff';

export function plainTime(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
}
