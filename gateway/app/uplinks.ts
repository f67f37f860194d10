import type { UplinkHealth } from '../../schemas/payloads.js';
import type { Uplink } from '../../schemas/uplinks.js';
import type { Resendable } from '../commands/command.js';
import type { Store } from '../store/store.js';
import { UplinkStatus } from '../uplinks/status.js';
import type { UplinkContext } from '../uplinks/uplink.js';

export interface PreparedUplink extends Resendable {
  run(stop: AbortSignal): Promise<void>;
  health(): UplinkHealth;
}

type Shared = Omit<UplinkContext, 'id' | 'cursor' | 'status' | 'document' | 'documentsUnder' | 'setAside'> & {
  store: Store;
};
type Run = (context: UplinkContext, stop: AbortSignal) => Promise<void>;

/** An uplink's code is loaded only when it is configured. */
async function loadRunner(config: Uplink): Promise<Run> {
  switch (config.type) {
    case 'mqtt':
      return config.homeAssistant
        ? (await import('../../bridges/home-assistant/index.js')).runHomeAssistant.bind(null, config)
        : (await import('../mqtt/uplink.js')).runMqttUplink.bind(null, config);
    case 'thingsboard':
      return (await import('../../bridges/thingsboard/index.js')).runThingsBoard.bind(null, config);
    case 'aws-iot':
      return (await import('../../bridges/aws-iot/index.js')).runAwsIot.bind(null, config);
    case 'azure-iot-hub':
      return (await import('../../bridges/azure-iot-hub/index.js')).runAzureIotHub.bind(null, config);
    case 'http':
      return (await import('../../bridges/http/index.js')).runHttp.bind(null, config);
  }
}

export async function loadUplink(config: Uplink, { store, ...shared }: Shared): Promise<PreparedUplink> {
  const run = await loadRunner(config);
  const cursor = store.cursor(config.id, config.startAt);
  const status = new UplinkStatus(config.id, shared.feed.report);
  const own = `uplink/${config.id}/`;
  const context: UplinkContext = {
    ...shared,
    id: config.id,
    cursor,
    status,
    setAside({ seq, sensor }, reason) {
      if (!cursor.refusals.add(seq)) return;
      const message = `Uplink "${config.id}" refuses reading ${seq} for good, so it is passed over. ${reason} Once that is mended: sdi12-gateway send resend uplink=${config.id}`;
      shared.feed.report({ type: 'reading-refused', level: 'warn', message, uplink: config.id, sensor });
    },
    document: (name) => store.documents.named(own + name),
    documentsUnder: (prefix) =>
      store.documents.namesUnder(own + prefix).map((name) => name.slice((own + prefix).length)),
  };
  return {
    id: config.id,
    run: (stop) => run(context, stop),
    resend: (range) => cursor.resend(range),
    health: () => ({
      type: config.type,
      ...status.current,
      ...cursor.health(shared.clock),
    }),
  };
}
