import type { Field, Reading } from '../../schemas/payloads.js';
import { BYTE_ORDER_MARK, flagsAsText, withUnit } from '../support/spreadsheet.js';
import type { TimeZone } from './time-zone.js';
import { csvRows, toa5Rows, toa5Title, toa5Unit } from './writers.js';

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
  /** What was held back until all readings were in. */
  end?(): string;
}

/** Two unknown sensors may use one key with two units, and then each unit has a column. */
function valuesOf(reading: Reading, { fields, unitOf }: Table): (number | undefined)[] {
  return fields.map(({ key, unit }) =>
    unitOf(reading, key) === unit ? (reading.values[key] ?? undefined) : undefined,
  );
}

function csv(table: Table): Format {
  const { fields, placeOf, zone, decimalComma } = table;
  const write = (rows: unknown[][]): string => csvRows(rows, decimalComma);
  const columns = [`time (${zone.name})`, 'sensor', 'label', 'depth (cm)', ...fields.map(withUnit)];
  return {
    header: `${BYTE_ORDER_MARK}${write([[...columns, 'flags', 'calibration', 'seq', 'time_utc', 'bus', 'address', 'serial', 'raw']])}`,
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
  const names = fields.map(({ key }, index) =>
    fields.findIndex((field) => field.key === key) < index ? `${key}_col${index + 1}` : key,
  );
  return {
    header: toa5Rows([
      toa5Title(gateway, zone, 'Readings'),
      ['TIMESTAMP', 'RECORD', 'sensor', ...names, 'flags'],
      ['TS', 'RN', '', ...fields.map(({ unit }) => toa5Unit(unit)), ''],
      ['', '', 'Smp', ...fields.map(() => 'Smp'), 'Smp'],
    ]),
    rows: (readings) =>
      toa5Rows(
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
