import { parse } from 'csv-parse/sync';
import { UsageError } from '../support/errors.js';
import { type Trace, traceOf } from './trace.js';

const LATEST_PS = 200_000;
const MAX_TITLE_LINES = 50;
const NO_VALUE = /^(|-|na|n\/a|#n\/a|nan|null)$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*$/;

interface Row {
  line: number;
  cells: string[];
}

/** `column` names the amplitudes where the file has several. `name` is the file's, for messages. */
export function fromCsv(text: string, name: string, column?: string): Trace {
  const refuse = (line: number, message: string): never => {
    throw new UsageError(`${name}:${line}: ${message}`);
  };
  const { header, rows } =
    findTable(text) ?? refuse(1, 'there is no header with the columns time_ps and amplitude. Add one.');
  const names = header.cells.map(plainName);
  const timeAt = names.findIndex(isTimeColumn);
  const others = header.cells.filter((cell, at) => cell && at !== timeAt);
  const wanted =
    column === undefined
      ? others.length === 1
        ? others[0]
        : others.find((cell) => plainName(cell).startsWith('amplitude'))
      : column;
  const amplitudeAt = wanted === undefined ? -1 : names.indexOf(plainName(wanted));
  if (amplitudeAt < 0)
    refuse(
      header.line,
      `it is not clear which column has the amplitudes. Choose one with --column: ${others.join(', ')}.`,
    );

  const filled = rows.filter(
    ({ cells }) => !NO_VALUE.test(cells[amplitudeAt] ?? '') && cells.join() !== header.cells.join(),
  );
  if (filled.length === 0)
    refuse(
      header.line,
      `the column "${wanted}" has no values.${others.length > 1 ? ` Choose another with --column: ${others.join(', ')}.` : ''}`,
    );
  const long = filled.find(({ cells }) => cells.slice(header.cells.length).some(Boolean));
  if (long)
    refuse(
      long.line,
      'this row has more cells than the header. With decimal commas, separate the columns with semicolons.',
    );
  const inNanoseconds = /_ns$/.test(names[timeAt] ?? '');
  const times = numbersIn(filled, timeAt, inNanoseconds ? 'decimal' : 'unknown', refuse);
  const amplitudes = numbersIn(filled, amplitudeAt, 'grouped', refuse);
  const points = new Map<number, number>();
  for (const [index, { line }] of filled.entries()) {
    const [timePs, amplitude = 0] = [(times[index] ?? 0) * (inNanoseconds ? 1000 : 1), amplitudes[index]];
    if (timePs < 0 || timePs > LATEST_PS)
      refuse(line, `the time must be from 0 to ${LATEST_PS} ps. Check its unit.`);
    if ((points.get(timePs) ?? amplitude) !== amplitude)
      refuse(line, 'this time occurs twice, with two amplitudes. Keep one trace a file.');
    points.set(timePs, amplitude);
  }
  return traceOf(points);
}

function plainName(cell: string): string {
  return cell
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, '_')
    .replace(/^_|_$/g, '');
}

function isTimeColumn(name: string): boolean {
  return /^(time_?ps|(t|time)_[pn]s)$/.test(name);
}

/** The header is the first line that some delimiter splits into a time column and more. Lines above it are titles. */
function findTable(text: string): { header: Row; rows: Row[] } | undefined {
  const lines = text.split('\n');
  const split = (part: string[], delimiter: string, offset: number): Row[] => {
    const rows: Row[] = [];
    for (const [index, line] of part.entries()) {
      const [cells = []] = line.includes('"') ? tryParse(line, delimiter) : [line.split(delimiter)];
      if (!line.startsWith('#'))
        rows.push({ line: offset + index + 1, cells: cells.map((cell) => cell.trim()) });
    }
    return rows;
  };
  for (const [index, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    for (const delimiter of [',', ';', '\t', '|']) {
      const [header] = split([line], delimiter, index);
      if (header && header.cells.length > 1 && header.cells.map(plainName).some(isTimeColumn)) {
        return { header, rows: split(lines.slice(index + 1), delimiter, index + 1) };
      }
    }
  }
  return undefined;
}

/** A line with broken quotes stays one cell of text, which is then refused with its line number. */
function tryParse(line: string, delimiter: string): string[][] {
  try {
    return parse(line, { delimiter, relax_quotes: true });
  } catch {
    return [[line, line]];
  }
}

/**
 * A column's numbers, with a point or a comma for decimals or thousands. The rest of the column tells what
 * "1.000" means; where it does not, `fallback` does.
 */
function numbersIn(
  rows: Row[],
  at: number,
  fallback: 'decimal' | 'grouped' | 'unknown',
  refuse: (line: number, message: string) => never,
): number[] {
  const texts = rows.map(({ cells }) =>
    (cells[at] ?? '').replace('−', '-').replace(/(?<=\d)[\s'’](?=\d{3})|^'/g, ''),
  );
  const decimalMarks = new Set(
    texts.filter((text) => !GROUPED.test(text)).flatMap((text) => /[.,](?=[^.,]*$)/.exec(text)?.[0] ?? []),
  );
  const hasHundreds = texts.some((text) => /^[+-]?\d{3}$/.test(text));
  const hasUngrouped = texts.some((text) => /^[+-]?\d{4}/.test(text));
  return texts.map((text, index) => {
    const line = rows[index]?.line ?? 0;
    const mark = GROUPED.exec(text)?.[1];
    const isDecimal = mark === undefined || decimalMarks.has(mark) || hasUngrouped || fallback === 'decimal';
    if (!isDecimal && decimalMarks.size === 0 && !hasHundreds && fallback === 'unknown') {
      refuse(line, `"${text}" could have thousands or decimals. Save the file without thousands separators.`);
    }
    const plain = isDecimal
      ? text.replace(/(?<=^[+-]?\d{1,3})([.,])(?=\d{3}(?!\1)[.,]\d)/, '').replace(',', '.')
      : text.replace(/[.,]/g, '');
    if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(plain))
      refuse(line, `"${text.slice(0, 40)}" is not a number. Correct or remove this row.`);
    return Number(plain);
  });
}
