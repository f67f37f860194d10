import type { Bus } from '../bus/bus.js';
import type { BusSettings } from '../config/bus-settings.js';
import type { Discovery } from '../sensors/discovery.js';
import type { Registry } from '../sensors/registry.js';
import { sleep } from '../support/clock.js';
import type { Poller } from './poller.js';

// This work follows a round, because each command after a pause wakes every sensor on the bus.

const FACTORY_ADDRESS = '0';
const WATCH_MS = 5000;
const IDENTITY_AGE_MS = 9 * 60_000;

interface Parts {
  bus: Bus;
  settings: BusSettings;
  registry: Registry;
  discovery: Discovery;
  poller: Poller;
  /** Whether someone may be adding probes. */
  expectsNewProbes(): boolean;
}

/** Looks for new sensors in idle bus time, one address a step, until `signal` aborts. */
export async function scanRepeatedly(
  { bus, settings, registry, discovery, poller }: Parts,
  signal: AbortSignal,
): Promise<never> {
  const { scanIntervalMs, intervalMs } = settings;
  let beganMs = 0;
  // An address gets one break's worth of tries a pass, so the first scan is made twice.
  for (let pass = 0; ; pass++) {
    if (pass >= 2 && scanIntervalMs < intervalMs) await sleep(bus.clock, scanIntervalMs, signal);
    else if (pass >= 2) {
      await sleep(bus.clock, beganMs + scanIntervalMs - intervalMs / 2 - bus.clock.monotonicMs(), signal);
      await poller.afterRound(signal);
    }
    beganMs = bus.clock.monotonicMs();
    for (const address of settings.scan) {
      const known = registry.at({ bus: bus.id, address });
      if (!known || known.status === 'offline')
        await discovery.examine(address, { priority: 'background', signal });
    }
  }
}

/** Reads identities again when they have grown old, and watches for a factory-fresh sensor being plugged in. */
export async function keepWatch(
  { bus, settings, registry, discovery, poller, expectsNewProbes }: Parts,
  signal: AbortSignal,
): Promise<never> {
  for (;;) {
    await poller.afterRound(signal, expectsNewProbes() ? WATCH_MS : undefined);
    const oldMs = bus.clock.monotonicMs() - IDENTITY_AGE_MS;
    const due = registry
      .onBus(bus.id)
      .filter(
        ({ status, confirmed, behaviour }) =>
          status === 'online' && (!confirmed || behaviour.identifiedMs < oldMs),
      )
      .map(({ address }) => address);
    const isUnused =
      !registry.at({ bus: bus.id, address: FACTORY_ADDRESS }) && !discovery.collisions.has(FACTORY_ADDRESS);
    if (isUnused && settings.scan.includes(FACTORY_ADDRESS)) due.push(FACTORY_ADDRESS);
    for (const address of due) await discovery.examine(address, { priority: 'background', signal });
  }
}
