import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import { Config } from '../../schemas/config.js';
import { readDataFile } from '../support/data-file.js';
import { checkConfig } from './check.js';

/** A checked configuration, with its id and with every path made absolute. */
export type LoadedConfig = Config & { id: string; dataDir: string };

export function loadConfig(path: string, env: NodeJS.ProcessEnv = process.env): LoadedConfig {
  const folder = dirname(resolve(path));
  return completeConfig(
    readDataFile(path, Config, { env, check: (config) => checkConfig(config, folder) }),
    folder,
  );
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
  const hostId =
    hostname()
      .replace(/\..*/, '')
      .replace(/[^\w-]/g, '-') || 'gateway';
  return { ...config, id: config.id ?? hostId, dataDir: resolve(folder, config.dataDir ?? 'data') };
}
