import type { Config, SensorEntry } from '../../schemas/config.js';
import { probesOf } from '../../schemas/zones.js';
import { isUntestedPreset } from '../links/settings.js';
import { calibrationWarning } from '../profiles/calibration.js';
import { loadProfiles } from '../profiles/profiles.js';
import { sampleWarnings } from '../profiles/sample.js';
import { currentMa, lengthCm } from '../support/quantity.js';
import { busIdOf } from './bus-settings.js';
import { checkRefillPoint } from './check-zones.js';

export const DEEPEST_ROOTS_CM = 300;
const LARGEST_BUDGET_MA = 20_000;

/** The settings in force for the sensor that has or had an id. */
type SettingsOf = (sensor: string) => SensorEntry | undefined;

/** What is valid, but more likely a slip than meant. */
export function warningsAbout(config: Config, settingsOf?: SettingsOf): string[] {
  const profiles = config.profiles === undefined ? [] : loadProfiles(config.profiles);
  return [
    ...busWarnings(config),
    ...zoneWarnings(config, settingsOf),
    ...profiles.flatMap((profile) => [...sampleWarnings(profile)]),
  ];
}

function* busWarnings({ buses }: Config): Generator<string> {
  for (const bus of buses) {
    if (isUntestedPreset(bus.link))
      yield `Bus "${busIdOf(bus)}" uses an untested preset. If no sensor answers, set baud and terminator from the adapter's manual.`;
    for (const { name, serial, address, calibration = [] } of bus.sensors ?? []) {
      const odd = calibrationWarning([calibration].flat());
      if (odd) yield `The calibration of ${name ?? serial ?? `address ${address}`} ${odd}`;
    }
    if (bus.currentBudget && currentMa(bus.currentBudget) > LARGEST_BUDGET_MA)
      yield `Bus "${busIdOf(bus)}" has a currentBudget of ${bus.currentBudget}, which no sensor cable carries. Check its unit.`;
  }
}

function* zoneWarnings({ buses, zones = [] }: Config, settingsOf?: SettingsOf): Generator<string> {
  const entries = buses.flatMap(({ sensors = [] }) => sensors);
  const tooDeep = (depth?: string): boolean => depth !== undefined && lengthCm(depth) > DEEPEST_ROOTS_CM;
  for (const { id, probes, rootDepth, refillPoint } of zones) {
    if (checkRefillPoint(refillPoint).length > 0)
      yield `Zone "${id}" has a refillPoint of ${refillPoint}, so it will never ask for water. 0.22 m³/m³ is 22%.`;
    if (tooDeep(rootDepth)) yield `Zone "${id}" has a rootDepth of ${rootDepth}. Check its unit.`;
    for (const probe of probesOf({ probes })) {
      const entry = settingsOf?.(probe.sensor) ?? entries.find(({ name }) => name === probe.sensor);
      const depth = probe.depth ?? entry?.depth;
      const uses = `Zone "${id}" uses "${probe.sensor}"`;
      if (!entry)
        yield `${uses}, which is no name in this file. Unless a sensor has that id, the zone stays unknown.`;
      else if (depth === undefined)
        yield `${uses}, which has no depth in this file. Unless one is set remotely, the zone stays unknown.`;
      if (tooDeep(depth)) yield `${uses} at a depth of ${depth}. Check its unit.`;
    }
  }
}
