import { once } from 'node:events';
import { basename } from 'node:path';
import { checkLevels, checkRefillPoint } from '../config/check-zones.js';
import { TimeZone } from '../export/time-zone.js';
import { readLoggerFile } from '../replay/logger-file.js';
import { Replay, type ReplayedRow } from '../replay/replay.js';
import { summarize } from '../replay/summary.js';
import { DATE_ORDERS } from '../replay/times.js';
import { asUsage, UsageError } from '../support/errors.js';
import { print, say } from '../support/output.js';
import { lengthCm, percent } from '../support/quantity.js';
import { readTextFile } from '../support/text-file.js';
import { describeProblem } from '../support/validate.js';

const MAX_BYTES = 100_000_000;
const LINES_A_WRITE = 200;

export interface ReplayOptions {
  fieldCapacity: string;
  refillPoint: string;
  rootDepth?: string;
  wettest?: string;
  depths?: string;
  column?: string[];
  unit?: string;
  tz?: string;
  dateOrder?: string;
  json?: boolean;
  console?: boolean;
  consolePort: number;
}

function replayOf(path: string, options: ReplayOptions, zone: TimeZone | undefined): Replay {
  const { rootDepth, wettest } = options;
  const [fieldCapacity = '', refillPoint = ''] = [options.fieldCapacity, options.refillPoint].map((text) =>
    text.replace(/\d$/, '$&%'),
  );
  asUsage('--field-capacity', () => percent(fieldCapacity));
  asUsage('--refill-point', () => percent(refillPoint));
  const [problem] = [...checkLevels('', { fieldCapacity, refillPoint }), ...checkRefillPoint(refillPoint)];
  if (problem)
    throw new UsageError(
      describeProblem(problem)
        .replace('fieldCapacity', '--field-capacity')
        .replace('refillPoint', '--refill-point'),
    );
  if (rootDepth !== undefined) asUsage('--root-depth', () => lengthCm(rootDepth));
  const depths = options.depths
    ?.split(/(?<!\d),|;/)
    .map((depth) => asUsage('--depths', () => lengthCm(depth)));
  const columns = new Map(
    (options.column ?? []).map((text) => {
      const at = text.lastIndexOf('=');
      if (at < 1)
        throw new UsageError('--column takes a heading or a number, and a depth, such as VWC_1_Avg=15cm.');
      return [text.slice(0, at), asUsage('--column', () => lengthCm(text.slice(at + 1)))];
    }),
  );
  const unit = options.unit === undefined ? undefined : /^(%|percent)$/i.test(options.unit) ? '%' : 'm3/m3';
  if (unit === 'm3/m3' && !/^(m\^?[3³]\/m\^?[3³]|fraction)$/i.test(options.unit ?? ''))
    throw new UsageError('--unit must be % or m3/m3.');
  const dateOrder = DATE_ORDERS.find((order) => order === options.dateOrder?.toLowerCase());
  if (options.dateOrder !== undefined && !dateOrder)
    throw new UsageError(`--date-order must be one of ${DATE_ORDERS.join(', ')}.`);

  const file = readLoggerFile(readTextFile(path, MAX_BYTES), path, {
    columns,
    depths,
    unit,
    zone,
    dateOrder,
  });
  const known = [...new Set(file.series.map(({ depthCm }) => depthCm))];
  const missing = depths?.find((depth) => !known.includes(depth));
  if (missing !== undefined)
    throw new UsageError(`--depths names ${missing} cm, but the file has probes at ${known.join(', ')} cm.`);
  for (const note of file.notes) say(note);
  const limit = wettest === undefined ? undefined : asUsage('--wettest', () => percent(wettest));
  return new Replay(file, { fieldCapacity, refillPoint, rootDepth, depths, wettest: limit });
}

function jsonLine({ file }: Replay, { time, readings, zone }: ReplayedRow): string {
  const flags: Record<string, string[]> = {};
  for (const [index, { name, names }] of file.series.entries()) {
    for (const { field = 'vwc', code } of readings[index]?.flags ?? []) {
      const column = names[field] ?? name;
      flags[column] = [...(flags[column] ?? []), code];
    }
  }
  return `${JSON.stringify({ time, flags, zone })}\n`;
}

export async function replayFile(path: string, options: ReplayOptions): Promise<void> {
  if (options.json && options.console) throw new UsageError('Give either --json or --console.');
  const zone = options.tz === undefined ? undefined : new TimeZone(options.tz);
  const replay = replayOf(path, options, zone);
  if (options.console)
    return (await import('../app/replay-console.js')).showReplay(replay, basename(path), options.consolePort);
  if (!options.json)
    return print(
      summarize(replay, (time) => (zone?.plain(Date.parse(time)) ?? time).slice(0, 10)).join('\n'),
    );
  const lines: string[] = [];
  for (const row of replay.rows()) {
    if (lines.push(jsonLine(replay, row)) < LINES_A_WRITE) continue;
    if (!process.stdout.write(lines.splice(0).join(''))) await once(process.stdout, 'drain');
  }
  process.stdout.write(lines.join(''));
}
