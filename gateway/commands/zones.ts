import type { Handler } from './command.js';

export const wettings: Handler<'wettings'> = ({ zone }, { zones }) => ({
  wettings: zones.byId(String(zone)).season.wettings,
});

export const setZone: Handler<'set-zone'> = ({ zone, id: _id, expires: _expires, ...changes }, { zones }) => {
  zones.settings.set(String(zone), changes);
  zones.followSettings();
  return zones.byId(String(zone)).info();
};

export const removeZone: Handler<'remove-zone'> = ({ zone }, { zones }) => {
  const { id } = zones.byId(String(zone)).config;
  zones.settings.remove(id);
  zones.followSettings();
  return { zone: id };
};
