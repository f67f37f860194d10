import type { IClientOptions } from 'mqtt';
import { runMqttUplink } from '../../gateway/mqtt/uplink.js';
import type { RunUplink } from '../../gateway/uplinks/uplink.js';
import type { AwsIotUplink } from '../../schemas/uplinks.js';

/** AWS allows 100 publishes and 512 kB a second on a connection. */
const MOST_PER_SECOND = 90;

/** AWS IoT Core takes the gateway's own topics, within its limits. It ends the connection on anything beyond them. */
export const runAwsIot: RunUplink<AwsIotUplink> = (
  { endpoint, port = 8883, retain = false, commands = false, ...config },
  context,
  stop,
) =>
  runMqttUplink(
    {
      ...config,
      type: 'mqtt',
      url: `mqtts://${endpoint}:${port}`,
      protocol: '3.1.1',
      keepAlive: '60s',
      clientId: config.clientId ?? context.feed.gatewayId,
      maxRate: Math.min(config.maxRate ?? MOST_PER_SECOND, MOST_PER_SECOND),
    },
    context,
    stop,
    {
      deaf: !commands,
      limits: {
        retain,
        maxPayloadBytes: 128 * 1024,
        bytesPerTurn: 5000,
        retainedGapMs: 1050,
        allowsTopic: (topic) => Buffer.byteLength(topic) <= 256 && topic.split('/').length <= 8,
      },
      // Any port but 8883 is shared with HTTPS, or forwarded to the one that is.
      options: port === 8883 ? {} : ({ ALPNProtocols: ['x-amzn-mqtt-ca'] } as IClientOptions),
    },
  );
