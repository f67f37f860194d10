import { accessSync, constants, lchownSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError, systemCodeOf } from '../support/errors.js';

export function databasePath(folder: string): string {
  return join(folder, 'gateway.db');
}

const filesIn = (folder: string, pattern: RegExp): string[] =>
  readdirSync(folder)
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

/** What root writes into the service's folder must stay the service's. */
export function giveFilesToFolderOwner(folder: string): void {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = statSync(folder);
  if (uid === 0) return;
  for (const path of filesIn(folder, /^gateway\.(db|seq|clock|lock|spare|damaged)/))
    lchownSync(path, uid, gid);
}

export function requireWritableFiles(folder: string): void {
  for (const path of filesIn(folder, /^gateway\.(db(-wal|-shm)?|seq|lock)$/)) {
    try {
      accessSync(path, constants.R_OK | constants.W_OK);
    } catch (error) {
      const cure =
        systemCodeOf(error) === 'EROFS'
          ? 'The disk is read-only, which a failing card causes. Check it.'
          : `Give it the folder's files: sudo chown -R ${process.getuid?.()} ${folder}`;
      throw new GatewayError('internal', `This user may not write ${path}. ${cure}`);
    }
  }
}
