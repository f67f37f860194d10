import { printable } from './logger.js';

const BAR_WIDTH = 24;

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, process.stdout.isTTY ? 2 : 0));
}

export function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const width = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  for (const row of cells)
    print(
      row
        .map((cell, column) => cell.padEnd(width(column)))
        .join('  ')
        .trimEnd(),
    );
}

/** Drawn only on a terminal, and on standard error, so that results stay clean. */
export function showProgress(done: number, total: number, note: string): void {
  if (!process.stderr.isTTY) return;
  const filled = Math.min(BAR_WIDTH, Math.round((BAR_WIDTH * done) / Math.max(1, total)));
  process.stderr.write(
    `\r\x1b[K[${'#'.repeat(filled).padEnd(BAR_WIDTH, '.')}] ${done}/${total} ${printable(note)}`,
  );
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}

/** For people, apart from the output that a script may read. */
export function say(text: string): void {
  process.stderr.write(`${text}\n`);
}
