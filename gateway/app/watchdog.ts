import { execFile } from 'node:child_process';
import { type Cancel, every, systemClock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';

/** Tells systemd that the gateway lives, but only while no bus is stuck. Without `WatchdogSec` it does nothing. */
export function feedWatchdog(
  stuckBuses: () => string[],
  logger: Logger,
  env: NodeJS.ProcessEnv = process.env,
): Cancel {
  const timeoutMs = Number(env.WATCHDOG_USEC) / 1000;
  if (!env.NOTIFY_SOCKET || !(timeoutMs > 0)) return () => {};
  return every(systemClock, timeoutMs / 4, () => {
    const stuck = stuckBuses();
    if (stuck.length > 0) {
      logger.error(`Bus "${stuck[0]}" is stuck, so systemd is left to restart the gateway.`);
      return;
    }
    // Node cannot write to a datagram socket in the file system.
    execFile(
      'systemd-notify',
      ['WATCHDOG=1'],
      { env },
      (error) => error && logger.warn(`Cannot reach systemd's watchdog: ${error.message}`),
    );
  });
}
