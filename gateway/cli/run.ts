import type { LoadedConfig } from '../config/load.js';
import { serverSection } from '../config/servers.js';
import { createLogger } from '../support/logger.js';
import { VERSION } from '../support/package.js';
import { Gateway, type GatewayOptions } from './gateway.js';
import { stopRequested } from './stop.js';
import { configFromFlags, type TargetOptions } from './target.js';

/** What is on disk is safe at any moment, so a stop that hangs is simply cut short. */
const STOP_LIMIT_MS = 4000;

export async function runUntilStopped(
  config: LoadedConfig,
  options: Omit<GatewayOptions, 'logger'> = {},
  onStarted?: (gateway: Gateway) => void,
): Promise<void> {
  const stopping = stopRequested();
  const logger = createLogger(config.logLevel);
  const gateway = new Gateway(config, { ...options, logger });
  try {
    await gateway.start();
    const broker = serverSection(config, 'broker');
    const brokerUrl = broker && `${broker.tls ? 'mqtts' : 'mqtt'}://${broker.host}:${gateway.broker?.port}`;
    logger.info(
      { broker: brokerUrl },
      `sdi12-gateway ${VERSION} runs as "${config.id}", with its data in ${config.dataDir}${brokerUrl ? ` and a broker at ${brokerUrl}` : ''}.`,
    );
    if (gateway.console)
      logger.info({ console: gateway.console.url }, `The console is at ${gateway.console.url}`);
    onStarted?.(gateway);
    await stopping;
    logger.info('Stopping.');
  } finally {
    setTimeout(() => process.exit(), STOP_LIMIT_MS).unref();
    await gateway.stop();
  }
  logger.info('Stopped.');
}

export function run(options: TargetOptions): Promise<void> {
  return runUntilStopped(configFromFlags(options));
}
