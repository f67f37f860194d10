import type { IClientOptions } from 'mqtt';
import type { MqttUplink } from '../../schemas/uplinks.js';
import { topicOf } from '../pipeline/feed.js';
import { withoutSecrets } from '../support/logger.js';
import { durationMs } from '../support/quantity.js';
import { readTls } from '../uplinks/tls.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { DuplicateIdWatch } from './duplicate-id.js';
import { clearFormerIds } from './former-ids.js';
import { Mirror } from './mirror.js';
import { Requests } from './requests.js';
import { ReadingSender } from './send-readings.js';
import type { BrokerLimits, Refused, Session } from './session.js';
import { stayConnected } from './stay-connected.js';

/** Something more that goes over the same connection. */
export interface Extension {
  connected(session: Session): Promise<void>;
  /** Puts its retained topics in the outbox again. */
  resend(): void;
  /** The retained topics that it would have left under another gateway id. */
  topicsUnder(gatewayId: string, sensors: string[]): string[];
  close(): void;
}

/** How a bridge adapts the plain uplink. */
export interface Adaptation {
  limits?: BrokerLimits;
  options?: IClientOptions;
  /** Does not even subscribe to commands. */
  deaf?: boolean;
  extend?(mirror: Mirror): Extension;
}

/** Mirrors the gateway's topics to another broker. */
export async function runMqttUplink(
  config: MqttUplink,
  context: UplinkContext,
  stop: AbortSignal,
  adaptation: Adaptation = {},
): Promise<void> {
  const { feed, logger, clock, status } = context;
  const mirror = new Mirror(feed, config.metered ? clock : undefined);
  const requests = new Requests(context.dispatcher, mirror, config.id);
  const sender = new ReadingSender(context, `Allow this user to publish under ${mirror.root}#.`);
  const extension = adaptation.extend?.(mirror);
  const keepAliveMs = durationMs(config.keepAlive ?? (config.metered ? '4m' : '30s'));
  const refresh = (): void => {
    extension?.resend();
    mirror.refresh();
  };
  const duplicates = new DuplicateIdWatch(context, config.id, refresh);
  const clearFormer = clearFormerIds(
    context,
    2 * keepAliveMs,
    (id, sensors) => extension?.topicsUnder(id, sensors) ?? [],
  );
  const retain = adaptation.limits?.retain ?? true;
  const warn = (message: string): void => logger.warn({ uplink: config.id }, message);

  async function serve(session: Session): Promise<void> {
    session.onMessage((packet) =>
      requests.take(packet, {
        readOnly: config.commands === false,
        maxReplyBytes: () => session.maxReplyBytes,
      }),
    );
    // Before `status` says online, so that whoever sees that can send a command.
    if (!adaptation.deaf && !(await session.subscribe(requests.filter))) {
      warn(`The broker does not let this user subscribe to ${requests.filter}, so no commands come from it.`);
    }
    // A service with limits of its own may hang up on a subscription that its policy does not list.
    if (!adaptation.limits) await duplicates.watch(session);
    await extension?.connected(session);
    // The retained `health` has come by now, since it was subscribed to before `status`.
    if (config.metered && duplicates.brokerRemembers) mirror.refresh('status');
    else refresh();
    if (retain && !session.canRetain)
      status.warn(
        'retain',
        'The broker keeps no retained messages, so a client sees nothing until the next change. Allow them there.',
      );
    let warned = false;
    const warnOnce = (error: Refused): void => {
      if (warned) return;
      warned = true;
      warn(error.message);
      status.warn('refused', `${error.message} Check the broker's rights and limits.`);
    };
    const where = `${withoutSecrets(config.url)}, MQTT ${session.version}`;
    await sender.run(
      session,
      where,
      mirror.readingsTo(session),
      Promise.all([mirror.outbox.pump(session, session.signal, warnOnce), clearFormer(session)]),
    );
  }

  await stayConnected(
    {
      url: config.url,
      protocol: config.protocol ?? 'auto',
      maxRate: config.maxRate,
      limits: adaptation.limits,
      options: () => ({
        // A fixed id makes the broker end a half-open old connection, and send its will, before the new one speaks.
        clientId: config.clientId ?? `sdi12-${feed.gatewayId}-${config.id}`,
        keepalive: Math.ceil(keepAliveMs / 1000),
        ...(config.username && { username: config.username, password: config.password }),
        ...readTls(config.tls),
        will: { topic: mirror.root + topicOf('status'), payload: Buffer.from('offline'), qos: 1, retain },
        ...adaptation.options,
      }),
      serve,
      farewell: (session) => mirror.outbox.emptied(session.signal),
    },
    context,
    stop,
  );
  extension?.close();
  requests.close();
  mirror.close();
}
