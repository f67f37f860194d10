import { loadConfig } from '../config/load.js';
import { isUntestedPreset } from '../links/settings.js';
import { busIdOf } from '../sensors/bus-settings.js';
import { print, printJson } from './output.js';

export function check(options: { config: string; json?: boolean }): void {
  const config = loadConfig(options.config);
  const warnings = config.buses
    .filter(({ link }) => isUntestedPreset(link))
    .map(
      (bus) =>
        `Bus "${busIdOf(bus)}" uses an untested preset. If no sensor answers, set baud and terminator from the adapter's manual.`,
    );
  const names = config.buses.flatMap(({ sensors = [] }) => sensors.flatMap(({ name }) => name ?? []));
  for (const { id, probes } of config.zones ?? []) {
    for (const { sensor } of probes.filter((probe) => !names.includes(probe.sensor))) {
      warnings.push(
        `Zone "${id}" uses "${sensor}", which is no name in this file. Unless a sensor has that id, the zone stays unknown.`,
      );
    }
  }
  const counts = { buses: config.buses.length, uplinks: config.uplinks?.length ?? 0 };
  if (options.json) {
    printJson({ valid: true, id: config.id, ...counts, warnings });
    return;
  }
  for (const warning of warnings) process.stderr.write(`${warning}\n`);
  print(
    `${options.config} is valid. Gateway "${config.id}", buses: ${counts.buses}, uplinks: ${counts.uplinks}.`,
  );
}
