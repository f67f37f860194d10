import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError, messageOf, systemCodeOf } from '../support/errors.js';

const SPARE_BYTES = 256 * 1024;

const isRefusal = (error: unknown): boolean =>
  /^SQLITE_(FULL|IOERR|CANTOPEN|READONLY)/.test(systemCodeOf(error));

const sparePath = (folder: string): string => join(folder, 'gateway.spare');

export function giveUpSpareRoom(folder: string): void {
  rmSync(sparePath(folder), { force: true });
}

/** SQLite needs a little room even to open. A file that is given up when need be lets the gateway start on a full disk. */
export function withSpareRoom<T>(folder: string, open: () => T): T {
  try {
    const opened = open();
    keep(folder);
    return opened;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    giveUpSpareRoom(folder);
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
    if (!existsSync(sparePath(folder))) writeFileSync(sparePath(folder), Buffer.alloc(SPARE_BYTES));
  } catch {
    giveUpSpareRoom(folder);
  }
}
