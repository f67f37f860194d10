import { didYouMean } from '../support/validate.js';
import type { Handler } from './command.js';

export const wettings: Handler<'wettings'> = ({ zone }, { zones }) => ({
  wettings: zones.byId(String(zone)).season.wettings,
});

export const setZone: Handler<'set-zone'> = (
  { zone, id: _id, expires: _expires, ...changes },
  { zones, registry },
) => {
  zones.settings.set(String(zone), changes);
  zones.followSettings();
  const info = zones.byId(String(zone)).info();
  const ids = registry.sensors.map(({ id }) => id);
  const unfound = info.probes
    .filter(({ sensor }) => !ids.includes(sensor))
    .map(
      ({ sensor }) =>
        `No sensor "${sensor}" has been found, so the zone is unknown.${didYouMean(sensor, ids)}`,
    );
  return unfound.length > 0 ? { ...info, warnings: [...(info.warnings ?? []), ...unfound] } : info;
};

export const removeZone: Handler<'remove-zone'> = ({ zone }, { zones }) => {
  const { id } = zones.byId(String(zone)).config;
  zones.settings.remove(id);
  zones.followSettings();
  return { zone: id };
};
