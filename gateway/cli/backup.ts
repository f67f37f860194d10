import {
  chmodSync,
  closeSync,
  copyFileSync,
  existsSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
} from 'node:fs';
import Sqlite from 'better-sqlite3';
import { idsIn, REPLACED_IDS } from '../app/replaced-ids.js';
import { configPath, loadConfig } from '../config/load.js';
import { removeClockCopy } from '../store/clock-copy.js';
import { takeClockCopy } from '../store/clock-record.js';
import { asidePath, clearMark, setAside } from '../store/damage.js';
import { openAsItIs, PAGE_BYTES, requireSoundLog } from '../store/database.js';
import { Documents } from '../store/documents.js';
import { databasePath } from '../store/files.js';
import { lockFolder } from '../store/lock.js';
import { FORMAT_VERSION, formatVersionOf } from '../store/migrations.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { print } from '../support/output.js';

/** A file appears under its name only when it is whole and on disk. */
function writeWhole(path: string, write: (partial: string) => void, beforeRename?: () => void): void {
  const partial = `${path}.partial`;
  try {
    rmSync(partial, { force: true });
    write(partial);
    const file = openSync(partial, 'r+');
    fsyncSync(file);
    closeSync(file);
    beforeRename?.();
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw new GatewayError(
      'internal',
      `Cannot write ${path} (${messageOf(error)}). Check the folder and the free space.`,
    );
  }
}

/** A correction of the clock that a full disk refused is only in the copy. */
function addClockCopy(dataDir: string, backupPath: string): void {
  const db = new Sqlite(backupPath);
  const documents = new Documents(db);
  takeClockCopy(dataDir, documents);
  documents.writeAllOrThrow([]);
  db.close();
}

/** One read transaction, so the copy is consistent while the gateway goes on writing. */
export function backup(path: string, options: { config?: string }): void {
  if (existsSync(path)) throw new UsageError(`${path} exists. Choose another name.`);
  const { dataDir } = loadConfig(configPath(options.config), { withoutSecrets: true });
  requireSoundLog(dataDir);
  const db = openAsItIs(dataDir);
  db.pragma(`page_size = ${PAGE_BYTES}`);
  writeWhole(path, (partial) => {
    db.prepare('VACUUM INTO ?').run(partial);
    if (formatVersionOf(db) === FORMAT_VERSION) addClockCopy(dataDir, partial);
  });
  db.close();
  print(`Wrote ${path}.`);
}

function requireSoundBackup(path: string): void {
  try {
    const db = new Sqlite(path, { readonly: true, fileMustExist: true });
    const verdict =
      formatVersionOf(db) === 0 ? 'it is not a store' : db.pragma('quick_check', { simple: true });
    db.close();
    if (verdict !== 'ok') throw new Error(String(verdict).split('\n', 2).join(' '));
  } catch (error) {
    throw new UsageError(
      `${path} cannot be restored (${messageOf(error)}). Choose another backup. Nothing was changed.`,
    );
  }
}

export function restore(path: string, options: { config?: string }): void {
  const { dataDir } = loadConfig(configPath(options.config), { withoutSecrets: true });
  requireSoundBackup(path);
  const unlock = lockFolder(dataDir, 'Stop it, then restore.');
  const target = databasePath(dataDir);
  const hadStore = existsSync(target);
  const aside = asidePath(dataDir, 'replaced');
  const copy = (partial: string): void => {
    copyFileSync(path, partial);
    chmodSync(partial, 0o640);
    const db = new Sqlite(partial);
    const note = db.prepare('INSERT OR REPLACE INTO documents (name, body) VALUES (?, ?)');
    // Tells the gateway that readings were numbered after this backup was taken.
    note.run('restored', 'true');
    note.run(REPLACED_IDS, JSON.stringify(idsIn(dataDir)));
    db.close();
  };
  writeWhole(target, copy, () => {
    setAside(dataDir, aside);
    clearMark(dataDir);
    removeClockCopy(dataDir);
  });
  unlock();
  print(
    `Restored ${path}. Names, zones and settings that were set remotely are as they were then.${hadStore ? ` The store that was there is now ${aside}.` : ''}`,
  );
}
