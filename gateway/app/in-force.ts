import { existsSync } from 'node:fs';
import type { Config, SensorEntry } from '../../schemas/config.js';
import { busIdOf } from '../config/bus-settings.js';
import type { LoadedConfig } from '../config/load.js';
import { warningsAbout } from '../config/warnings.js';
import { loadProfiles } from '../profiles/profiles.js';
import { Registry } from '../sensors/registry.js';
import { type Sensor, setupOf } from '../sensors/sensor.js';
import { openDatabaseToRead, spoiltLogWarning } from '../store/database.js';
import { Documents } from '../store/documents.js';
import { databasePath } from '../store/files.js';
import { systemClock } from '../support/clock.js';
import { withPresentIds, ZoneSettings } from '../zones/zone-settings.js';

function entryOf({ settings: { calibration, ...settings }, calibrations, address }: Sensor): SensorEntry {
  return { ...settings, address, ...(calibrations.length > 0 && { calibration }) };
}

/** About the file, and about where it does not apply as it is written. */
export function warningsInForce(config: Config, registry: Registry, zones: ZoneSettings): string[] {
  return [
    ...new Set([
      ...warningsAbout(config, (id) => registry.settingsOf(id)),
      ...registry.sensors.flatMap((sensor) => sensor.warnings),
      ...zones.warnings,
    ]),
  ];
}

/** The file together with what was set remotely, and the warnings about both. It writes nothing, so a gateway may be running. */
export function settingsInForce(config: LoadedConfig): { settings: Config; warnings: string[] } {
  if (!existsSync(databasePath(config.dataDir))) return { settings: config, warnings: warningsAbout(config) };
  const db = openDatabaseToRead(config.dataDir);
  try {
    const documents = new Documents(db);
    const registry = new Registry(
      setupOf(config, loadProfiles(config.profiles)),
      documents,
      systemClock,
      () => {},
    );
    const zones = new ZoneSettings(config.zones ?? [], documents, registry);
    const buses = config.buses.map((bus) => {
      const here = registry.onBus(busIdOf(bus)).sort((a, b) => (a.address < b.address ? -1 : 1));
      const isShared = (sensor: Sensor): boolean => registry.allAt(sensor).length > 1 && sensor.serial !== '';
      const sensors = [
        ...here.map((sensor) => ({ ...(isShared(sensor) && { serial: sensor.serial }), ...entryOf(sensor) })),
        ...registry.waiting(busIdOf(bus)).map(({ entry }) => entry),
      ];
      return { ...bus, sensors };
    });
    const warnings = [
      spoiltLogWarning(config.dataDir) ?? [],
      warningsInForce(config, registry, zones),
    ].flat();
    const inForce = zones.inForce.map((zone) => withPresentIds(zone, (id) => zones.currentId(zone.id, id)));
    return { settings: { ...config, buses, zones: inForce }, warnings };
  } finally {
    db.close();
  }
}
