import type { Config } from '../../schemas/config.js';

type ServerName = 'broker' | 'console';
export type ServerSection<N extends ServerName> = Exclude<Config[N], boolean | undefined> & {
  host: string;
  port: number;
};

/** A server's settings with their defaults, or undefined where it is off. The console needs the broker. */
export function serverSection<N extends ServerName>(config: Config, name: N): ServerSection<N> | undefined {
  const section = config[name];
  if (config.broker === false || section === false) return undefined;
  const given: Partial<ServerSection<'broker'>> = typeof section === 'object' ? section : {};
  const port = name === 'console' ? 8080 : given.tls ? 8883 : 1883;
  return { host: '127.0.0.1', port, ...given } as ServerSection<N>;
}
