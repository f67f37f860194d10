import type { Reading } from '../../schemas/payloads.js';
import { BYTE_ORDER_MARK, plainTime } from '../support/spreadsheet.js';
import type { Format, Table } from './formats.js';
import {
  byPeriod,
  byRound,
  csvCells,
  csvHeadings,
  processingOf,
  type WideColumn,
  type WideRow,
} from './wide.js';
import { csvRows, toa5Rows, toa5Title, toa5Unit } from './writers.js';

export interface WideTable extends Pick<Table, 'gateway' | 'zone' | 'decimalComma'> {
  columns: WideColumn[];
  /** The id that a reading's sensor has now. */
  sensorOf(reading: Reading): string;
  /** The shortest among the sensors. */
  intervalMs: number;
  /** Without it, a row is a round. */
  everyMs?: number;
}

function gathered(
  { columns, sensorOf, intervalMs, everyMs, zone }: WideTable,
  header: string,
  write: (rows: WideRow[]) => string,
): Format {
  const gatherer = everyMs
    ? byPeriod(columns, everyMs, (ms) => zone.offsetMs(ms))
    : byRound(columns, intervalMs);
  return {
    header,
    rows: (readings) =>
      write(readings.flatMap((reading) => gatherer.take({ ...reading, sensor: sensorOf(reading) }))),
    end: () => write(gatherer.finish()),
  };
}

function csv(table: WideTable): Format {
  const { columns, zone, decimalComma } = table;
  const names = csvHeadings(columns, zone.name, !!table.everyMs);
  return gathered(table, BYTE_ORDER_MARK + csvRows([names], decimalComma), (rows) =>
    csvRows(
      rows.map((row) => csvCells(row, (ms) => zone.offsetMs(ms))),
      decimalComma,
    ),
  );
}

/** As a logger writes it: names of letters, digits and underscores, and a period stamped with its end. */
function toa5(table: WideTable): Format {
  const { gateway, columns, zone, everyMs = 0 } = table;
  const processing = columns.map((column) => (everyMs ? processingOf(column) : 'Smp'));
  const plain = columns.map(({ sensor, key }, at) =>
    `${sensor}_${key}${everyMs ? `_${processing[at]}` : ''}`.replaceAll('-', '_').replace(/^(?=[\d_])/, 's'),
  );
  const names = plain.map((name, at) => (plain.indexOf(name) < at ? `${name}_col${at + 1}` : name));
  const header = toa5Rows([
    toa5Title(gateway, zone, everyMs ? 'Periods' : 'Rounds'),
    ['TIMESTAMP', 'RECORD', ...names, 'flags'],
    ['TS', 'RN', ...columns.map(({ unit }) => toa5Unit(unit)), ''],
    ['', '', ...processing, 'Smp'],
  ]);
  let record = 0;
  return gathered(table, header, (rows) =>
    toa5Rows(
      rows.map(({ timeMs, localEndMs, values, flags }) => [
        plainTime(localEndMs ?? timeMs + zone.offsetMs(timeMs)),
        record++,
        ...values.map((value) => value ?? 'NAN'),
        flags.join(' '),
      ]),
    ),
  );
}

export const WIDE_FORMATS: ReadonlyMap<string, (table: WideTable) => Format> = new Map(
  Object.entries({ csv, toa5 }),
);
