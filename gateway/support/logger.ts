import { destination, type Logger, pino } from 'pino';

export type { Logger };

/** Readable lines on a terminal, JSON otherwise; always on standard error. */
export function createLogger(level = 'info'): Logger {
  const options = {
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (process.stderr.isTTY) return pino(options, { write: writeReadable });
  const stream = destination({ dest: 2, sync: true, maxLength: 1 << 20 });
  // Logs often share a disk with the store, and a full disk must not end the gateway.
  stream.on('error', () => {});
  return pino(options, stream);
}

function writeReadable(json: string): void {
  const { time, level, msg } = JSON.parse(json) as { time: string; level: string; msg?: string };
  const localTime = new Date(time).toTimeString().slice(0, 8);
  process.stderr.write(`${localTime} ${level.toUpperCase().padEnd(5)} ${printable(msg ?? '')}\n`);
}

/** Shows control characters as escapes, so that text from a sensor cannot steer a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A URL without its user, password and query, which may all be secrets. */
export function withoutSecrets(url: string): string {
  if (!URL.canParse(url)) return '(an invalid URL)';
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname === '/' ? '' : pathname}`;
}
