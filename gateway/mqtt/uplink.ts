import type { MqttUplink } from '../../schemas/uplinks.js';
import { topicOf } from '../pipeline/feed.js';
import { Backoff } from '../support/backoff.js';
import { sleep } from '../support/clock.js';
import { withoutSecrets } from '../support/logger.js';
import { durationMs } from '../support/quantity.js';
import { Unauthorized } from '../uplinks/status.js';
import { readTls } from '../uplinks/tls.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { Mirror } from './mirror.js';
import { Requests } from './requests.js';
import { Refused, type Session } from './session.js';
import { stayConnected } from './stay-connected.js';

const NOT_AUTHORIZED = 0x87;

/** Mirrors the gateway's topics to another broker. */
export async function runMqttUplink(
  config: MqttUplink,
  context: UplinkContext,
  stop: AbortSignal,
): Promise<void> {
  const { feed, cursor, status, clock, logger } = context;
  const mirror = new Mirror(feed, cursor);
  const requests = new Requests(context.dispatcher, mirror, config.id);
  const will = {
    topic: mirror.root + topicOf('status'),
    payload: Buffer.from('offline'),
    qos: 1,
    retain: true,
  } as const;

  /** Stands until the broker takes readings again. Mosquitto hangs up after some refusals, which would hide the cause. */
  let refusal: Error | undefined;

  async function sendReadings(session: Session): Promise<never> {
    const backoff = new Backoff(1000, 60_000);
    const connected = `${withoutSecrets(config.url)}, MQTT ${session.version}`;
    if (!refusal) status.up(connected);
    for (;;) {
      const from = cursor.seq;
      const acknowledged = (): void => {
        // One reading taken among refused ones is no recovery.
        if (refusal && cursor.seq === from && cursor.read(2).length > 1) return;
        refusal = undefined;
        status.up(connected);
      };
      try {
        await mirror.sendReadings(session, session.signal, acknowledged);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
        // The cursor stays, so the reading is offered again until the broker takes it.
        const cure = `Allow this user to publish under ${mirror.root}#.`;
        refusal = error.reasonCode === NOT_AUTHORIZED ? new Unauthorized(`${error.message} ${cure}`) : error;
        status.down(refusal);
        if (cursor.seq > from) backoff.reset();
        await sleep(clock, backoff.nextMs(), session.signal);
      }
    }
  }

  await stayConnected(
    {
      url: config.url,
      protocol: config.protocol ?? 'auto',
      maxRate: config.maxRate,
      options: () => ({
        // A fixed id makes the broker end a half-open old connection, and send its will, before the new one speaks.
        clientId: config.clientId ?? `sdi12-${feed.gatewayId}-${config.id}`,
        keepalive: Math.ceil(durationMs(config.keepAlive ?? '30s') / 1000),
        ...(config.username && { username: config.username, password: config.password }),
        ...readTls(config.tls),
        will,
      }),
      async serve(session) {
        session.onMessage((packet) => requests.take(packet, { readOnly: config.commands === false }));
        // Before `status` says online, so that whoever sees that can send a command.
        if (!(await session.subscribe(requests.filter)))
          logger.warn(
            { uplink: config.id },
            `The broker does not let this user subscribe to ${requests.filter}, so no commands come from it.`,
          );
        mirror.refresh();
        let warned = false;
        const warnOnce = (error: Refused): void => {
          if (!warned) logger.warn({ uplink: config.id }, error.message);
          warned = true;
        };
        await Promise.all([
          mirror.outbox.pump(session, session.signal, warnOnce),
          sendReadings(session),
        ]).catch((error: unknown) => {
          throw refusal ?? error;
        });
      },
      farewell: (session) => mirror.outbox.emptied(session.signal),
    },
    context,
    stop,
  );
  requests.close();
  mirror.close();
}
