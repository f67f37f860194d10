import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import { Config } from '../../schemas/config.js';
import { readDataFile } from '../support/data-file.js';
import { UsageError } from '../support/errors.js';
import { checkConfig } from './check.js';
import { readSecrets } from './secrets.js';

/** A checked configuration, with its id and with every path made absolute. */
export type LoadedConfig = Config & { id: string; dataDir: string };

const USUAL_PATHS = ['gateway.yaml', '/etc/sdi12-gateway/gateway.yaml'];
export const SECRET_KEYS = ['username', 'password', 'token', 'sharedAccessKey', 'headers'];

/** The configuration in this folder, or else the system's. */
export function usualConfig(): string | undefined {
  return USUAL_PATHS.find((path) => existsSync(path));
}

/** `given` is the flag's. */
export function configPath(given: string | undefined): string {
  const path = given ?? usualConfig();
  if (path === undefined)
    throw new UsageError(
      `There is no ${USUAL_PATHS.join(' and no ')}. Go to its folder, name it with --config FILE, or write one with: sdi12-gateway init`,
    );
  return path;
}

/** `withoutSecrets` is for programs that connect to nothing, and so need not be given the passwords. */
export function loadConfig(
  path: string,
  {
    env = process.env,
    withoutSecrets = false,
    defaults,
  }: { env?: NodeJS.ProcessEnv; withoutSecrets?: boolean; defaults?: Config } = {},
): LoadedConfig {
  const folder = dirname(resolve(path));
  const rules = {
    env: { ...readSecrets(path), ...env },
    defaults,
    unusedKeys: withoutSecrets ? SECRET_KEYS : [],
    check: (config: Config) => checkConfig(config, folder),
  };
  return completeConfig(readDataFile(path, Config, rules), folder);
}

export function completeConfig(given: Config, folder: string): LoadedConfig {
  const config = structuredClone(given);
  const sections = [config.broker, config.console, ...(config.uplinks ?? [])];
  const tlsFiles: { ca?: string; cert?: string; key?: string }[] = sections.flatMap((section) =>
    typeof section === 'object' && section.tls ? section.tls : [],
  );
  // A YAML alias shares one object between sections; resolving an absolute path again changes nothing.
  for (const tls of tlsFiles) {
    for (const key of ['ca', 'cert', 'key'] as const) if (tls[key]) tls[key] = resolve(folder, tls[key]);
  }
  for (const { link } of config.buses) {
    if (link.type !== 'tcp' && link.path.startsWith('.')) link.path = resolve(folder, link.path);
  }
  if (config.profiles) config.profiles = resolve(folder, config.profiles);
  return {
    ...config,
    id: config.id ?? defaultGatewayId(),
    dataDir: resolve(folder, config.dataDir ?? 'data'),
  };
}

export function defaultGatewayId(): string {
  return (
    hostname()
      .replace(/\..*/, '')
      .replace(/[^\w-]/g, '-') || 'gateway'
  );
}
