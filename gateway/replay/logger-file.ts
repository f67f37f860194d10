import { parse } from 'csv-parse/sync';
import { TimeZone } from '../export/time-zone.js';
import { UsageError } from '../support/errors.js';
import { findLevels, type Level } from './columns.js';
import { type DateOrder, hasOwnZone, parseTimes } from './times.js';

const MOST_TITLE_LINES = 30;
const TIME_HEADING = /^(time|timestamp|date[ _-]?time|date)(?![a-z])/i;
const NAMED_ZONE = /(?<=[([] ?)[A-Z][a-z]+\/[\w/+-]+/;
const OFFSET = /(?<![a-z])(?:GMT|UTC)(?:\)? ?([-+−–]) ?(\d\d?)(?:[:h]?(\d\d))?)?(.*)/;
/** The gateway's own TOA5 has it in the title. */
const OWN_TITLE_ZONE = /^"?TOA5.*time zone ([\w/:+-]+)/;
/** No soil is this warm half of the time. */
const WARMEST_SOIL_C = 40;
const NO_VALUE = /^(|-|na|n\/a|#n\/a|nan|null|-?inf|-?9999(999)?(\.0+)?|-?[67]999(\.0+)?|-888\.8+)$/i;

export interface LoggerOptions {
  /** By heading or by number, counted from 1: the depth of a water content. */
  columns: Map<string, number>;
  depths?: number[];
  unit?: '%' | 'm3/m3';
  zone?: TimeZone;
  dateOrder?: DateOrder;
}

/** One probe's values in the gateway's units, a row each. NaN is a missed poll. */
export interface Series {
  name: string;
  depthCm: number;
  values: Record<string, Float64Array>;
  /** The headings of its other columns, by key. */
  names: Record<string, string | undefined>;
}

export interface LoggerFile {
  /** In order. */
  times: number[];
  /** From the top down. */
  series: Series[];
  /** What was assumed. */
  notes: string[];
}

function split(line: string, delimiter: string): string[] {
  // Most rows have no quotes but around whole plain cells.
  const cells = line.split(delimiter).map((cell) => cell.trim().replace(/^"([^"]*)"$/, '$1'));
  if (!cells.some((cell) => cell.includes('"'))) return cells;
  try {
    return parse(line, { delimiter, relax_quotes: true, trim: true })[0] ?? [];
  } catch {
    return cells;
  }
}

function offsetIn(heading: string): string | undefined {
  const [found, sign, hours, minutes = '00', rest = ''] = OFFSET.exec(heading) ?? [];
  // What is left may change its meaning, as in UTC+5.5 or GMT/BST.
  if (!found || /\d/.test(rest) || (!sign && /^[ /_]\w/.test(rest))) return undefined;
  return sign ? `${sign === '+' ? '+' : '-'}${hours}:${minutes}` : 'UTC';
}

function zoneIn(heading: string): TimeZone | undefined {
  const named = NAMED_ZONE.exec(heading)?.[0] ?? offsetIn(heading);
  try {
    return named === undefined ? undefined : new TimeZone(named);
  } catch {
    return undefined;
  }
}

/** The column of the times, or those of the days and of the times of day. */
function timeColumns(names: string[], firstRow: string[]): [number, number] {
  const candidates = [...names.keys()].filter((at) => TIME_HEADING.test(names[at] ?? ''));
  const clockAt = candidates.find((at) => /^\d\d?:\d\d/.test(firstRow[at] ?? '')) ?? -1;
  const timeAt = candidates.find((at) => at !== clockAt) ?? clockAt;
  return [timeAt, firstRow[timeAt]?.includes(':') ? -1 : clockAt];
}

/** Reads the plain form, Campbell's TOA5 and HOBOware's CSV. `name` is the file's, for messages. */
export function readLoggerFile(text: string, name: string, options: LoggerOptions): LoggerFile {
  const lines = text.split('\n');
  const header = lines
    .slice(0, MOST_TITLE_LINES)
    .flatMap((line, index) =>
      ['\t', ';', ','].map((delimiter) => ({
        index,
        delimiter,
        cells: split(line, delimiter),
        goesOn: !!lines[index + 1]?.includes(delimiter),
      })),
    )
    .filter(
      ({ cells }) => cells.length > 1 && cells[0] !== 'TOA5' && cells.some((cell) => TIME_HEADING.test(cell)),
    )
    // Commas come last, because headings and numbers may hold them too.
    .sort((a, b) => a.index - b.index || Number(b.goesOn) - Number(a.goesOn))[0];
  if (!header)
    throw new UsageError(
      `${name} has no column of times. Its first line should be such as: time,vwc_10cm,temperature_10cm`,
    );
  const { cells: names, delimiter } = header;
  const isToa5 = /^"?TS"?[,;\t]/.test(lines[header.index + 1] ?? '');
  const units = isToa5 ? split(lines[header.index + 1] ?? '', delimiter) : [];
  const headings = names.map((heading, at) => ({ at, name: heading, unit: units[at] ?? '' }));
  const { levels, notes } = findLevels(headings, options.columns, options.depths);

  // Files that were joined have their heading lines more than once.
  const headLines = new Set(lines.slice(0, header.index + (isToa5 ? 3 : 1)));
  const rows = lines.flatMap((line, index) =>
    headLines.has(line) || /^([\s,;"]*$|#|"?TOA5)/.test(line)
      ? []
      : { line: index + 1, cells: split(line, delimiter) },
  );
  if (rows.length === 0) throw new UsageError(`${name} has no rows below its heading.`);
  const [timeAt, clockAt] = timeColumns(names, rows[0]?.cells ?? []);
  const texts = rows.map(({ cells }) => `${cells[timeAt] ?? ''} ${cells[clockAt] ?? ''}`.trim());
  const titleZone = `(${OWN_TITLE_ZONE.exec(lines[0] ?? '')?.[1] ?? ''})`;
  const zone =
    options.zone ?? zoneIn(names[clockAt] ?? '') ?? zoneIn(names[timeAt] ?? '') ?? zoneIn(titleZone);
  if (!zone && !hasOwnZone(texts[0] ?? ''))
    notes.push(
      'No time zone could be read from the file, so its times are taken as UTC. Use --tz for another.',
    );
  const { times, order } = parseTimes(texts, zone, options.dateOrder);
  if (order !== 'ymd' && !options.dateOrder)
    notes.push(
      `Dates are read with the ${order === 'mdy' ? 'month' : 'day'} first. Use --date-order for another order.`,
    );
  const refuse = (index: number, message: string): never => {
    throw new UsageError(`${name}:${rows[index]?.line}: ${message} Correct or remove this row.`);
  };
  const untimed = times.findIndex(Number.isNaN);
  if (untimed >= 0) refuse(untimed, `"${texts[untimed]?.slice(0, 40)}" is no time such as 2026-06-01 14:00.`);
  const long = rows.findIndex(({ cells }) => cells.slice(names.length).some(Boolean));
  if (long >= 0)
    refuse(
      long,
      'this row has more cells than the heading. Decimal commas need semicolons between the columns.',
    );
  const sorted = [...times.keys()].sort((a, b) => (times[a] ?? 0) - (times[b] ?? 0));
  if (sorted.some((index, at) => index !== at))
    notes.push('The rows were not in the order of time, and have been sorted.');

  const numbers = (at: number, convert = (value: number): number => value): Float64Array =>
    Float64Array.from(sorted, (index) => {
      const cell = rows[index]?.cells[at] ?? '';
      if (NO_VALUE.test(cell)) return Number.NaN;
      const value = Number(cell.replace(',', '.').replace('−', '-').replace(/\s*%$/, ''));
      return Number.isFinite(value)
        ? convert(value)
        : refuse(index, `"${cell.slice(0, 40)}" under ${names[at]} is no number.`);
    });
  const tidy = (value: number): number => Number(value.toPrecision(10));
  const celsius = ({ at, unit }: NonNullable<Level['temperature']>): Float64Array => {
    const values = numbers(at);
    const isHot =
      values.filter((value) => value > WARMEST_SOIL_C).length >
      values.filter((value) => value <= WARMEST_SOIL_C).length;
    const taken = unit ?? (isHot ? '°F' : '°C');
    if (!unit && (isHot || !/^temperature_[\d.]+cm$/.test(names[at] ?? '')))
      notes.push(`${names[at]} is taken as ${taken}. If that is wrong, write its unit in the heading.`);
    return taken === '°F' ? values.map((value) => tidy((value - 32) / 1.8)) : values;
  };
  const sent = levels.map(({ at }) => numbers(at));
  const series = levels.map((level, index): Series => {
    const { temperature, permittivityAt } = level;
    const hasSigns = rows.some(({ cells }) => cells[level.at]?.endsWith('%'));
    const isFraction = !hasSigns && unitOf(level, sent, sent[index] ?? [], options.unit) === 'm3/m3';
    const values = {
      vwc: numbers(level.at, isFraction ? (value) => tidy(100 * value) : undefined),
      ...(temperature && { temperature: celsius(temperature) }),
      ...(permittivityAt !== undefined && { permittivity: numbers(permittivityAt) }),
    };
    return {
      name: level.name,
      depthCm: level.depthCm,
      values,
      names: { temperature: names[temperature?.at ?? -1], permittivity: names[permittivityAt ?? -1] },
    };
  });
  return { times: sorted.map((index) => times[index] ?? 0), series, notes };
}

function unitOf(
  { name, unit }: Level,
  all: Float64Array[],
  own: ArrayLike<number>,
  given: Level['unit'],
): Level['unit'] {
  if (given) return given;
  const values = Array.from(own).filter((value) => !Number.isNaN(value));
  const looksLikeFractions =
    all.every((column) => column.every((value) => !(value > 1))) && values.some((value) => value > 0);
  const looksLikePercent = values.filter((value) => value > 1.5).length > values.length / 2;
  const said = unit ?? (/^vwc_[\d.]+cm$/.test(name) ? '%' : undefined);
  if (said && !(said === '%' ? looksLikeFractions : looksLikePercent)) return said;
  const cause = said
    ? `${name} should be in ${said}, but its values do not look so.`
    : `The file does not give the unit of ${name}.`;
  throw new UsageError(`${cause} Add --unit % or --unit m3/m3.`);
}
