import { stringify } from 'csv-stringify/sync';
import type { Field, Reading } from '../../schemas/payloads.js';
import { VERSION } from '../support/package.js';
import { asText, flagsAsText, withUnit } from '../support/spreadsheet.js';
import type { TimeZone } from './time-zone.js';

export interface Table {
  gateway: string;
  /** Every field that the chosen sensors have had. */
  fields: Field[];
  unitOf(reading: Reading, key: string): string | undefined;
  placeOf(reading: Reading): { label?: string; depthCm?: number };
  zone: TimeZone;
  decimalComma: boolean;
}

export interface Format {
  header: string;
  rows(readings: Reading[]): string;
}

/** Two unknown sensors may use one key with two units, and then each unit has a column. */
function valuesOf(reading: Reading, { fields, unitOf }: Table): (number | undefined)[] {
  return fields.map(({ key, unit }) =>
    unitOf(reading, key) === unit ? (reading.values[key] ?? undefined) : undefined,
  );
}

function csv(table: Table): Format {
  const { fields, placeOf, zone, decimalComma } = table;
  const write = (rows: unknown[][]): string =>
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
  const columns = [`time (${zone.name})`, 'sensor', 'label', 'depth (cm)', ...fields.map(withUnit)];
  return {
    // The byte-order mark tells Excel that ° and µ are UTF-8.
    header: `\ufeff${write([[...columns, 'flags', 'calibration', 'seq', 'time_utc', 'bus', 'address', 'serial', 'raw']])}`,
    rows: (readings) =>
      write(
        readings.map((reading) => {
          const { time, sensor, calibration, seq, bus, address, serial, raw } = reading;
          const { label, depthCm } = placeOf(reading);
          return [
            zone.plain(Date.parse(time)),
            sensor,
            label,
            depthCm,
            ...valuesOf(reading, table),
            flagsAsText(reading.flags),
            calibration,
            seq,
            time,
            bus,
            address,
            serial,
            raw,
          ];
        }),
      ),
  };
}

function jsonl({ zone }: Table): Format {
  return {
    header: '',
    rows: (readings) =>
      readings
        .map((reading) => `${JSON.stringify({ ...reading, time: zone.iso(Date.parse(reading.time)) })}\n`)
        .join(''),
  };
}

/** Campbell Scientific's table format: four header lines, ASCII, and NAN for a missing value. */
function toa5(table: Table): Format {
  const { gateway, fields, zone } = table;
  const write = (rows: unknown[][]): string =>
    stringify(rows, {
      quoted_string: true,
      quoted_empty: true,
      record_delimiter: 'windows',
      cast: { string: asText },
    });
  const ascii = (unit: string): string =>
    unit
      .replace('°', 'deg ')
      .replace('µ', 'u')
      .replace(/[²³]/g, (power) => `^${power.normalize('NFKD')}`)
      .trim();
  const names = fields.map(({ key }, index) =>
    fields.findIndex((field) => field.key === key) < index ? `${key}_col${index + 1}` : key,
  );
  return {
    header: write([
      ['TOA5', gateway, 'sdi12-gateway', '0', VERSION, `time zone ${zone.name}`, '0', 'Readings'],
      ['TIMESTAMP', 'RECORD', 'sensor', ...names, 'flags'],
      ['TS', 'RN', '', ...fields.map(({ unit }) => ascii(unit)), ''],
      ['', '', 'Smp', ...fields.map(() => 'Smp'), 'Smp'],
    ]),
    rows: (readings) =>
      write(
        readings.map((reading) => [
          zone.plain(Date.parse(reading.time)),
          reading.seq,
          reading.sensor,
          ...valuesOf(reading, table).map((value) => value ?? 'NAN'),
          flagsAsText(reading.flags),
        ]),
      ),
  };
}

export const FORMATS: ReadonlyMap<string, (table: Table) => Format> = new Map(
  Object.entries({ csv, jsonl, toa5 }),
);
