import { settingsInForce } from '../app/in-force.js';
import { configPath, type LoadedConfig, loadConfig } from '../config/load.js';
import { warningsAbout } from '../config/warnings.js';
import { messageOf } from '../support/errors.js';
import { print, printJson } from '../support/output.js';

/** A file is valid or not whatever state its store is in. */
function warningsOf(config: LoadedConfig): string[] {
  try {
    return settingsInForce(config).warnings;
  } catch (error) {
    return [
      ...warningsAbout(config),
      `The file was not compared with what was set remotely: ${messageOf(error)}`,
    ];
  }
}

export function check(options: { config?: string; json?: boolean }): void {
  const path = configPath(options.config);
  const config = loadConfig(path);
  const warnings = [...new Set(warningsOf(config))];
  const counts = { buses: config.buses.length, uplinks: config.uplinks?.length ?? 0 };
  if (options.json) {
    printJson({ valid: true, id: config.id, ...counts, warnings });
    return;
  }
  for (const warning of warnings) process.stderr.write(`${warning}\n`);
  print(`${path} is valid. Gateway "${config.id}", buses: ${counts.buses}, uplinks: ${counts.uplinks}.`);
}
