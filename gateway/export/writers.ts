import { stringify } from 'csv-stringify/sync';
import { VERSION } from '../support/package.js';
import { asText } from '../support/spreadsheet.js';
import type { TimeZone } from './time-zone.js';

export const csvRows = (rows: unknown[][], decimalComma: boolean): string =>
  stringify(rows, {
    delimiter: decimalComma ? ';' : ',',
    record_delimiter: 'windows',
    // Also what another region's spreadsheet would split at, which could start a new cell with "=".
    quoted_match: /[,;\t\n\r]/,
    cast: {
      string: asText,
      number: (value) =>
        decimalComma ? { value: String(value).replace('.', ','), quoted_match: /;/ } : String(value),
    },
  });

export const toa5Rows = (rows: unknown[][]): string =>
  stringify(rows, {
    quoted_string: true,
    quoted_empty: true,
    record_delimiter: 'windows',
    cast: { string: asText },
  });

export const toa5Unit = (unit: string): string =>
  unit
    .replace('°', 'deg ')
    .replace('µ', 'u')
    .replace(/[²³]/g, (power) => `^${power.normalize('NFKD')}`)
    .trim();

export function toa5Title(gateway: string, zone: TimeZone, table: string): string[] {
  return ['TOA5', gateway, 'sdi12-gateway', '0', VERSION, `time zone ${zone.name}`, '0', table];
}
