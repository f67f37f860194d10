import { loadConfig } from '../config/load.js';
import { warningsAbout } from '../config/warnings.js';
import { print, printJson } from '../support/output.js';

export function check(options: { config: string; json?: boolean }): void {
  const config = loadConfig(options.config);
  const warnings = warningsAbout(config);
  const counts = { buses: config.buses.length, uplinks: config.uplinks?.length ?? 0 };
  if (options.json) {
    printJson({ valid: true, id: config.id, ...counts, warnings });
    return;
  }
  for (const warning of warnings) process.stderr.write(`${warning}\n`);
  print(
    `${options.config} is valid. Gateway "${config.id}", buses: ${counts.buses}, uplinks: ${counts.uplinks}.`,
  );
}
