import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { GatewayError, messageOf, systemCodeOf } from '../support/errors.js';
import { giveFilesToFolderOwner, requireWritableFiles } from './files.js';

/** Takes the data folder, and returns how to release it. The system drops the lock when the process dies. */
export function lockFolder(
  folder: string,
  ifInUse = 'Stop it, or give this one its own dataDir.',
): () => void {
  let lock: Sqlite.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true });
    requireWritableFiles(folder);
    lock = new Sqlite(join(folder, 'gateway.lock'), { timeout: 500 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return () => {
      giveFilesToFolderOwner(folder);
      lock?.close();
    };
  } catch (error) {
    lock?.close();
    if (error instanceof GatewayError) throw error;
    if (systemCodeOf(error) === 'SQLITE_BUSY') {
      throw new GatewayError('busy', `Another gateway is using the data folder ${folder}. ${ifInUse}`);
    }
    throw new GatewayError(
      'internal',
      `Cannot write to the data folder ${folder} (${messageOf(error)}). Change its owner, or set another dataDir.`,
    );
  }
}

/** Whether a gateway is running on this folder. */
export function isInUse(folder: string): boolean {
  try {
    if (existsSync(join(folder, 'gateway.lock'))) lockFolder(folder)();
    return false;
  } catch {
    return true;
  }
}
