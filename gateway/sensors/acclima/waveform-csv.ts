import { UsageError } from '../../support/errors.js';
import { type Trace, traceOf } from './trace.js';

const LATEST_PS = 200_000;
const TIME_UNITS_PS: Record<string, number> = { ps: 1, ns: 1000 };

export function toCsv({ timePs, amplitude }: Trace): string {
  return `time_ps,amplitude\n${timePs.map((time, index) => `${time},${amplitude[index]}\n`).join('')}`;
}

/** `column` names the amplitudes where the file has several. `name` is the file's, for messages. */
export function fromCsv(text: string, name: string, column?: string): Trace {
  const rows = text.split(/\r?\n/).map((line) => line.split(',').map((cell) => cell.trim()));
  const header = rows[0] ?? [];
  const factor = TIME_UNITS_PS[/^time_(ps|ns)$/.exec(header[0] ?? '')?.[1] ?? ''];
  const at = header.indexOf(column ?? 'amplitude');
  if (!factor || at < 1)
    throw new UsageError(`${name}:1: expected the header time_ps,${column ?? 'amplitude'}.`);
  const points = new Map<number, number>();
  for (const [index, row] of rows.entries()) {
    if (index === 0 || !row[at]) continue;
    const [time, amplitude] = [Number(row[0]) * factor, Number(row[at])];
    if (!(time >= 0 && time <= LATEST_PS && Number.isFinite(amplitude))) {
      throw new UsageError(
        `${name}:${index + 1}: expected a time and an amplitude. Correct or remove this row.`,
      );
    }
    points.set(time, amplitude);
  }
  return traceOf(points);
}
