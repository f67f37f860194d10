import type { DataOf, RequestOf } from '../../../schemas/commands.js';
import type { Reading, SensorInfo } from '../../../schemas/payloads.js';
import { byPeriod, byRound, csvCells, csvHeadings } from '../../export/wide.js';
import { asText, BYTE_ORDER_MARK, flagsAsText, plainTime, withUnit } from '../../support/spreadsheet.js';
import { connection } from './connection.js';
import { download } from './format.js';
import type { Gateway } from './model.js';
import type { Range } from './range.js';

const row = (cells: (string | number | null | undefined)[]): string =>
  `${cells.map((cell) => (typeof cell === 'string' ? `"${asText(cell).replaceAll('"', '""')}"` : (cell ?? ''))).join(',')}\r\n`;
const offsetMsAt = (ms: number): number => -60_000 * new Date(ms).getTimezoneOffset();

async function readingsOf(gateway: Gateway, sensor: string, { fromMs, toMs }: Range): Promise<Reading[]> {
  const readings: Reading[] = [];
  for (let next: RequestOf<'history'> | null = { sensor, from: fromMs, to: toMs, limit: 1000 }; next; ) {
    const page: DataOf<'history'> = await connection.ask(gateway, 'history', next);
    // Under the id that it has now.
    readings.push(...page.readings.map((reading) => ({ ...reading, sensor })));
    next = page.next;
  }
  return readings;
}

export async function downloadSensor(
  gateway: Gateway,
  { sensor, fields }: SensorInfo,
  range: Range,
): Promise<string> {
  const readings = await readingsOf(gateway, sensor, range);
  download(`${sensor}.csv`, [
    BYTE_ORDER_MARK,
    row(['time (UTC)', 'sensor', ...fields.map(withUnit), 'flags', 'seq', 'raw']),
    ...readings.map(({ time, values, flags, seq, raw }) =>
      row([
        plainTime(Date.parse(time)),
        sensor,
        ...fields.map(({ key }) => values[key]),
        flagsAsText(flags),
        seq,
        raw,
      ]),
    ),
  ]);
  return `Downloaded ${readings.length} readings.`;
}

/** As `export --wide`, in the browser's time zone. Without `everyMs`, a row is a round. */
export async function downloadAll(
  gateway: Gateway,
  range: Range,
  everyMs: number | undefined,
): Promise<string> {
  const infos = gateway.sensors.map(({ info }) => info);
  const columns = infos.flatMap(({ sensor, fields }) => fields.map((field) => ({ ...field, sensor })));
  const lists: Reading[][] = [];
  for (const { sensor } of infos) lists.push(await readingsOf(gateway, sensor, range));
  const gatherer = everyMs
    ? byPeriod(columns, everyMs, offsetMsAt)
    : byRound(columns, Math.min(...infos.map(({ intervalMs }) => intervalMs)));
  const readings = lists.flat().sort((a, b) => a.seq - b.seq);
  const rows = [...readings.flatMap((reading) => gatherer.take(reading)), ...gatherer.finish()];
  download(`${gateway.id}.csv`, [
    BYTE_ORDER_MARK,
    row(csvHeadings(columns, Intl.DateTimeFormat().resolvedOptions().timeZone, !!everyMs)),
    ...rows.map((each) => row(csvCells(each, offsetMsAt))),
  ]);
  return `Downloaded ${rows.length} rows.`;
}
