import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { LoadedConfig } from '../config/load.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/package.js';

const NAME = 'sdi12-gateway';
const MAIN = join(PACKAGE_ROOT, 'dist', 'gateway', 'cli', 'main.js');
const shipped = (ending: string): string =>
  readFileSync(join(PACKAGE_ROOT, 'deploy', 'systemd', `${NAME}.${ending}`), 'utf8');

const forShell = (word: string): string =>
  /^[\w./@:+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
const forUnit = (word: string): string => JSON.stringify(word).replaceAll('%', '%%');

/** With whole paths, since `sudo` does not keep the user's. */
export function installCommand(configPath: string): string {
  return ['sudo', process.execPath, MAIN, 'install-service', '--config', configPath].map(forShell).join(' ');
}

/** The shipped unit, for this program, this file where it is, and the file's owner. */
export function unitFor(configPath: string, { dataDir }: LoadedConfig): string {
  const { uid, gid } = statSync(configPath);
  const command = [process.execPath, MAIN, 'run', '--config', configPath].map((word) =>
    forUnit(word).replaceAll('$', '$$$$'),
  );
  return (
    shipped('service')
      .replace(/^ExecStart=.*/m, () => `ExecStart=${command.join(' ')}`)
      .replace(/^#.*\nEnvironmentFile=.*\n/m, '')
      .replace(/^User=.*/m, `User=${uid}\nGroup=${gid}`)
      .replace(/^#.*\nStateDirectory=.*/m, () => `ReadWritePaths=${forUnit(dataDir)}`)
      .replace('ProtectHome=yes', 'ProtectHome=read-only')
      // It would remove the shared memory of its owner's other programs.
      .replace('RemoveIPC=yes\n', '')
  );
}

/** `root` stands for the file system's root. */
export function installService(configPath: string, config: LoadedConfig, root = '/'): void {
  if (/^\/(var\/)?tmp\//.test(configPath) && root === '/')
    throw new UsageError(`A service cannot see ${dirname(configPath)}. Move the folder to your home folder.`);
  if (!existsSync(join(root, 'run/systemd/system')))
    throw new UsageError(
      'This computer does not run systemd. Start "sdi12-gateway run" in its own way, or see docs/deployment.md.',
    );
  try {
    const { uid, gid } = statSync(configPath);
    writeFileSync(join(root, 'etc/systemd/system', `${NAME}.service`), unitFor(configPath, config));
    mkdirSync(join(root, 'etc/modules-load.d'), { recursive: true });
    writeFileSync(join(root, 'etc/modules-load.d', `${NAME}.conf`), shipped('modules'));
    if (mkdirSync(config.dataDir, { recursive: true }) !== undefined) chownSync(config.dataDir, uid, gid);
  } catch (error) {
    throw new UsageError(
      `Cannot install the service (${messageOf(error)}). Run: ${installCommand(configPath)}`,
    );
  }
  for (const words of [['daemon-reload'], ['enable', NAME], ['restart', NAME]]) {
    try {
      execFileSync('systemctl', words, { stdio: 'pipe' });
    } catch (error) {
      throw new GatewayError('internal', `${messageOf(error).trim()}\nSee why with: journalctl -u ${NAME}`);
    }
  }
}
