import { isatty } from 'node:tty';
import { Gateway, type GatewayOptions } from '../app/gateway.js';
import { feedWatchdog } from '../app/watchdog.js';
import { configFromFlags, type TargetOptions } from '../config/from-flags.js';
import { configPath, type LoadedConfig, loadConfig } from '../config/load.js';
import { serverSection } from '../config/servers.js';
import { isDamage, markDamaged } from '../store/damage.js';
import type { Cancel } from '../support/clock.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { createLogger, type Logger } from '../support/logger.js';
import { VERSION } from '../support/package.js';
import { stopRequested } from '../support/stop-request.js';

/** What is on disk is safe at any moment, so a stop that hangs is simply cut short. */
const STOP_LIMIT_MS = 4000;
const MOST_RECOVERIES = 3;

export async function runUntilStopped(
  config: LoadedConfig,
  options: Omit<GatewayOptions, 'logger'> = {},
  onStarted?: (gateway: Gateway) => void,
): Promise<void> {
  const logger = createLogger(config.logLevel);
  const stopping = stopRequested().then(() => {
    logger.info('Stopping.');
    setTimeout(() => process.exit(), STOP_LIMIT_MS).unref();
  });
  // Damage that a timer meets ends the process. The next start must not meet it again.
  process.on('uncaughtExceptionMonitor', (error) => isDamage(error) && markDamaged(config.dataDir));
  for (let recoveries = 0; recoveries <= MOST_RECOVERIES; recoveries++) {
    let gateway: Gateway | undefined;
    let stopWatchdog: Cancel | undefined;
    try {
      const started = new Gateway(config, { ...options, logger });
      gateway = started;
      await started.start();
      announce(started, logger);
      onStarted?.(started);
      stopWatchdog = feedWatchdog(() => started.stuckBuses(), logger);
      await Promise.race([stopping, started.store.damaged.then((error) => Promise.reject(error))]);
    } catch (error) {
      if (!isDamage(error)) throw error;
      // Starting again sets the damaged store aside.
      markDamaged(config.dataDir);
      continue;
    } finally {
      stopWatchdog?.();
      await gateway?.stop();
    }
    logger.info('Stopped.');
    return;
  }
  throw new GatewayError(
    'internal',
    `The store in ${config.dataDir} is damaged again and again. Replace the disk or card.`,
  );
}

function announce({ config, broker, console }: Gateway, logger: Logger): void {
  const section = serverSection(config, 'broker');
  const url = section && `${section.tls ? 'mqtts' : 'mqtt'}://${section.host}:${broker?.port}`;
  logger.info(
    { broker: url },
    `sdi12-gateway ${VERSION} runs as "${config.id}", with its data in ${config.dataDir}${url ? ` and a broker at ${url}` : ''}.`,
  );
  if (console) logger.info({ console: console.url }, `The console is at ${console.url}`);
}

function reload(gateway: Gateway, path: string): LoadedConfig | undefined {
  try {
    const next = loadConfig(path);
    const waiting = gateway.reload(next);
    gateway.fileWarning = undefined;
    const rest = waiting.length > 0 ? ` These changes need a restart: ${waiting.join(', ')}.` : '';
    const message = `The sensors and zones of ${path} are in force.${rest}`;
    gateway.feed.report({ type: 'reloaded', level: rest ? 'warn' : 'info', message });
    return next;
  } catch (error) {
    const message = `The settings stay as they were, because the file is wrong. ${messageOf(error)}`;
    gateway.fileWarning = `${message} The gateway cannot start with it.`;
    gateway.feed.report({ type: 'reload-failed', level: 'error', message });
    return undefined;
  }
}

export function run(options: TargetOptions): Promise<void> {
  const config = configFromFlags(options);
  if (options.port !== undefined) return runUntilStopped(config);
  const path = configPath(options.config);
  let running: Gateway | undefined;
  let reloaded: LoadedConfig | undefined;
  process.on('SIGHUP', () => {
    // The signal also comes when a terminal closes, and nobody could then stop the gateway.
    if (process.stderr.isTTY && !isatty(2)) process.exit(129);
    if (running) reloaded = reload(running, path) ?? reloaded;
  });
  return runUntilStopped(config, {}, (gateway) => {
    running = gateway;
    if (reloaded) gateway.reload(reloaded);
  });
}
