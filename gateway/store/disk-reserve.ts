import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError, messageOf, systemCodeOf } from '../support/errors.js';

const RESERVE_BYTES = 256 * 1024;

const isRefusal = (error: unknown): boolean =>
  /^SQLITE_(FULL|IOERR|CANTOPEN|READONLY)/.test(systemCodeOf(error));

const reservePath = (folder: string): string => join(folder, 'gateway.spare');

export function releaseDiskReserve(folder: string): void {
  rmSync(reservePath(folder), { force: true });
}

/** SQLite needs a little room even to open. A file that is given up when need be lets the gateway start on a full disk. */
export function withDiskReserve<T>(folder: string, open: () => T): T {
  try {
    const opened = open();
    keep(folder);
    return opened;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    releaseDiskReserve(folder);
  }
  try {
    return open();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    throw new GatewayError(
      'internal',
      `Cannot open the store in ${folder} (${messageOf(error)}). Free some disk space, and check who owns its files.`,
    );
  }
}

function keep(folder: string): void {
  try {
    if (!existsSync(reservePath(folder))) writeFileSync(reservePath(folder), Buffer.alloc(RESERVE_BYTES));
  } catch {
    releaseDiskReserve(folder);
  }
}
