import type { UplinkHealth } from '../../schemas/payloads.js';
import type { Uplink } from '../../schemas/uplinks.js';
import type { Store } from '../store/store.js';
import { UplinkStatus } from '../uplinks/status.js';
import type { UplinkContext } from '../uplinks/uplink.js';

export interface PreparedUplink {
  id: string;
  run(stop: AbortSignal): Promise<void>;
  health(): UplinkHealth;
}

type Shared = Omit<UplinkContext, 'cursor' | 'status' | 'document'> & { store: Store };
type Run = (context: UplinkContext, stop: AbortSignal) => Promise<void>;

/** An uplink's code is loaded only when it is configured. */
async function loadRunner(config: Uplink): Promise<Run> {
  switch (config.type) {
    case 'mqtt': {
      const { runMqttUplink } = await import('../mqtt/uplink.js');
      return (context, stop) => runMqttUplink(config, context, stop);
    }
  }
}

export async function loadUplink(config: Uplink, { store, ...shared }: Shared): Promise<PreparedUplink> {
  const run = await loadRunner(config);
  const cursor = store.cursor(config.id, config.startAt);
  const status = new UplinkStatus(config.id, shared.feed.report);
  const context: UplinkContext = {
    ...shared,
    cursor,
    status,
    document: (name) => store.documents.named(`uplink/${config.id}/${name}`),
  };
  return {
    id: config.id,
    run: (stop) => run(context, stop),
    health: () => ({ type: config.type, ...status.current, ...cursor.health(shared.clock) }),
  };
}
