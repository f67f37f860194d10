import { addonConfig } from '../setup/addon.js';
import { runUntilStopped } from './run.js';

/** The variables other than the Supervisor's token are for running it elsewhere. */
export async function runAddon(): Promise<void> {
  const { env } = process;
  const ingress = {
    host: env.INGRESS_HOST ?? '0.0.0.0',
    port: Number(env.INGRESS_PORT ?? 8099),
    from: env.INGRESS_FROM ?? '172.30.32.2',
  };
  const config = await addonConfig({
    dataFolder: env.ADDON_DATA ?? '/data',
    configFolder: env.ADDON_CONFIG ?? '/config',
    supervisorUrl: env.SUPERVISOR_URL ?? 'http://supervisor',
    token: env.SUPERVISOR_TOKEN ?? '',
    ingress,
  });
  await runUntilStopped(config, { ingressFrom: ingress.from });
}
