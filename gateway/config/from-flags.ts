import type { BusConfig, LinkConfig } from '../../schemas/config.js';
import { Config } from '../../schemas/config.js';
import { UsageError } from '../support/errors.js';
import { problemsInText } from '../support/validate.js';
import { busIdOf } from './bus-settings.js';
import { completeConfig, type LoadedConfig, loadConfig, usualConfig } from './load.js';

/** The flags by which a subcommand is pointed at a bus. */
export interface TargetOptions {
  config?: string;
  port?: string;
  link?: string;
  preset?: string;
  baud?: string;
  terminator?: string;
  bus?: string;
}

export function hasLinkFlags({ link, preset, baud, terminator }: TargetOptions): boolean {
  return !!(link || preset || baud || terminator);
}

export function linkFromFlags({
  port = '',
  link = 'adapter',
  preset,
  baud,
  terminator,
}: TargetOptions): LinkConfig {
  const [, host, tcpPort] = /^tcp:\/\/(.+):(\d+)$/.exec(port) ?? [];
  if (link === 'uart' && (preset || baud || terminator || host)) {
    throw new UsageError(
      '--link uart is a local port at 1200 baud. Leave out --preset, --baud, --terminator and tcp://.',
    );
  }
  const where = host
    ? { type: 'tcp', host, port: tcpPort }
    : { type: link, path: port, ...(baud && { baud }) };
  const config = {
    buses: [
      {
        link: {
          ...where,
          ...(preset && { preset }),
          ...(terminator && { terminator: terminator.toLowerCase() }),
        },
      },
    ],
  };
  const [problem] = problemsInText(Config, config);
  const flags: Record<string, string> = { type: 'link', path: 'port' };
  const key = problem?.path.at(-1) ?? '';
  if (problem) throw new UsageError(`--${flags[key] ?? key} ${problem.message}`);
  return config.buses[0]?.link as LinkConfig;
}

export function configFromFlags(options: TargetOptions, withoutSecrets = false): LoadedConfig {
  const config = options.port === undefined ? (options.config ?? usualConfig()) : options.config;
  if ((config === undefined) === (options.port === undefined)) {
    throw new UsageError(
      'Give either --config FILE or --port PATH, such as --config gateway.yaml or --port /dev/ttyUSB0.',
    );
  }
  if (config === undefined)
    return completeConfig({ buses: [{ link: linkFromFlags(options) }] }, process.cwd());
  if (hasLinkFlags(options)) {
    throw new UsageError(
      '--link, --preset, --baud and --terminator go with --port. With --config, set them in the file.',
    );
  }
  return loadConfig(config, { withoutSecrets });
}

/** The buses that `--bus` leaves. */
export function chosenBuses({ buses }: LoadedConfig, { bus }: TargetOptions): BusConfig[] {
  const chosen = buses.filter((each) => bus === undefined || busIdOf(each) === bus);
  if (chosen.length === 0)
    throw new UsageError(`There is no bus "${bus}". Choose from: ${buses.map(busIdOf).join(', ')}.`);
  return chosen;
}
