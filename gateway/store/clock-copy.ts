import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checksumOf } from './checksum.js';

// The clock's record is also kept outside the database. Where that lost it or refused it, readings would keep a wrong time for good.
const pathIn = (folder: string): string => join(folder, 'gateway.clock');

export function writeClockCopy(folder: string, record: unknown): void {
  const body = JSON.stringify(record);
  try {
    // No copy is better than an old one, and the old one may be root's.
    removeClockCopy(folder);
    writeFileSync(pathIn(folder), `${checksumOf(body)} ${body}`, { flush: true });
  } catch {
    // A disk that refuses this also refuses readings, and that is reported.
  }
}

export function readClockCopy(folder: string): unknown {
  try {
    const [, checksum, body = ''] = /^(\S+) (.*)$/.exec(readFileSync(pathIn(folder), 'utf8')) ?? [];
    return checksum === String(checksumOf(body)) ? JSON.parse(body) : undefined;
  } catch {
    return undefined;
  }
}

export function removeClockCopy(folder: string): void {
  rmSync(pathIn(folder), { force: true });
}
