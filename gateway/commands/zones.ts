import type { Handler } from './command.js';

export const wettings: Handler<'wettings'> = ({ zone }, { zones }) => ({
  wettings: zones.byId(String(zone)).season.wettings,
});
