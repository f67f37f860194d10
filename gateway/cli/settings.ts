import { stringify } from 'yaml';
import { settingsInForce } from '../app/in-force.js';
import { configPath, loadConfig, SECRET_KEYS } from '../config/load.js';
import { withoutSecrets } from '../support/logger.js';
import { say } from '../support/output.js';

const HIDDEN = 'hidden';

export function printSettings(options: { config?: string }): void {
  const { settings, warnings } = settingsInForce(
    loadConfig(configPath(options.config), { withoutSecrets: true }),
  );
  const hide = (key: string, value: unknown): unknown => {
    if (key === 'url') return withoutSecrets(String(value));
    if (key === 'headers')
      return Object.fromEntries(Object.keys(value as object).map((name) => [name, HIDDEN]));
    return key !== 'username' && SECRET_KEYS.includes(key) ? HIDDEN : value;
  };
  for (const warning of warnings) say(warning);
  process.stdout.write(stringify(JSON.parse(JSON.stringify(settings, hide))));
}
