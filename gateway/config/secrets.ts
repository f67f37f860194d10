import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

// Passwords beside a configuration, in the form that systemd's EnvironmentFile also takes.

export const secretsPathOf = (configPath: string): string => join(dirname(configPath), 'secrets.env');

/** Empty where there is no such file, or where it is for root alone and systemd has passed it on. */
export function readSecrets(configPath: string): Record<string, string> {
  let text: string;
  try {
    text = readFileSync(secretsPathOf(configPath), 'utf8');
  } catch {
    return {};
  }
  const unquoted = (value: string): string =>
    /^".*"$/.test(value) ? value.slice(1, -1).replace(/\\(["\\$`])/g, '$1') : value.replace(/^'(.*)'$/, '$1');
  return Object.fromEntries(
    [...text.matchAll(/^\ufeff?[ \t]*(?:export +)?(\w+) *=(.*)$/gm)].map(([, name, value = '']) => [
      name,
      unquoted(value.trim()),
    ]),
  );
}

export function secretsText(secrets: Record<string, string>): string {
  return Object.entries(secrets)
    .map(([name, value]) => `${name}="${value.replace(/["\\$`]/g, '\\$&')}"\n`)
    .join('');
}
