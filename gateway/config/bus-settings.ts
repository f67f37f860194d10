import type { BusConfig, SensorEntry } from '../../schemas/config.js';
import { DEFAULT_BUS_ID } from '../bus/bus.js';
import { linkSettings } from '../links/settings.js';
import { parseAddresses } from '../sdi12/address.js';
import { currentMa, durationMs, volts } from '../support/quantity.js';

export const DEFAULT_INTERVAL = '5m';

export interface BusSettings {
  id: string;
  /** Its port or host. */
  link: string;
  intervalMs: number;
  scan: string[];
  scanIntervalMs: number;
  budgetMa?: number;
  verifyIntervalMs?: number;
  minVolts: number;
  entries: SensorEntry[];
}

export function busIdOf(bus: BusConfig): string {
  return bus.id ?? DEFAULT_BUS_ID;
}

export function busSettings(bus: BusConfig): BusSettings {
  const { ownAddress, name } = linkSettings(bus.link);
  const intervalMs = durationMs(bus.interval ?? DEFAULT_INTERVAL);
  return {
    id: busIdOf(bus),
    link: name,
    intervalMs,
    scan: parseAddresses(bus.scan ?? 'all').filter((address) => address !== ownAddress),
    scanIntervalMs: bus.scanInterval ? durationMs(bus.scanInterval) : Math.max(durationMs('15m'), intervalMs),
    budgetMa: bus.currentBudget === undefined ? undefined : currentMa(bus.currentBudget),
    verifyIntervalMs: bus.verifyInterval === 'never' ? undefined : durationMs(bus.verifyInterval ?? '1d'),
    // The least that the standard allows (§3.3).
    minVolts: volts(bus.minVoltage ?? '9.6V'),
    entries: bus.sensors ?? [],
  };
}
