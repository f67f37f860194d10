import { ReadingSender } from '../../gateway/mqtt/send-readings.js';
import { Refused, type Session, Unacknowledged } from '../../gateway/mqtt/session.js';
import { stayConnected } from '../../gateway/mqtt/stay-connected.js';
import type { Publication } from '../../gateway/pipeline/feed.js';
import { every, sleep } from '../../gateway/support/clock.js';
import { withoutSecrets } from '../../gateway/support/logger.js';
import { durationMs } from '../../gateway/support/quantity.js';
import { flagsAsText } from '../../gateway/support/spreadsheet.js';
import { SensorRefused } from '../../gateway/uplinks/holding.js';
import { Unauthorized } from '../../gateway/uplinks/status.js';
import { Throttle } from '../../gateway/uplinks/throttle.js';
import { readTls } from '../../gateway/uplinks/tls.js';
import type { RunUplink, UplinkContext } from '../../gateway/uplinks/uplink.js';
import type { Reading } from '../../schemas/payloads.js';
import type { ThingsBoardUplink } from '../../schemas/uplinks.js';
import type { ZoneState } from '../../schemas/zones.js';
import { byWeight } from '../batches.js';
import { callCommand, isRecord, parseOrUndefined } from '../remote-call.js';
import { sendZones, zoneValues } from '../zones.js';

/** The server's default limit. */
const MAX_PAYLOAD_BYTES = 65_536;
/** A message with more points than a plan allows in a second never passes. The smallest plan allows 100. */
const MAX_POINTS = 50;
const QUOTA_EXCEEDED = 0x97;
/** The server ends a device's session, and so its RPC, after ten quiet minutes; older ones after five. */
const KEEP_SESSION_MS = 240_000;
const IS_GATEWAY = 'Switch on "Is gateway" for this device.';
const DEVICE_RPC = 'v1/gateway/rpc';
const OWN_RPC = 'v1/devices/me/rpc/request/';

/** A device's name is its identity across a whole tenant, so it includes the gateway's. */
const deviceOf = (gateway: string, sensor: string): string => `${gateway}/${sensor}`;

function withoutNulls<T>(values: Record<string, T | null>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(values).filter((entry): entry is [string, T] => entry[1] !== null),
  );
}

function telemetryOf({ time, values, flags, seq }: Reading): {
  ts: number;
  values: Record<string, number | string>;
} {
  return { ts: Date.parse(time), values: { ...withoutNulls(values), seq, flags: flagsAsText(flags) } };
}

/** ThingsBoard's gateway API: each sensor is a device. */
export const runThingsBoard: RunUplink<ThingsBoardUplink> = (config, context, stop) => {
  const { feed, clock } = context;
  const sender = new ReadingSender(context, IS_GATEWAY);
  const dataPoints = new Throttle(clock, (config.dataPointsPerMinute ?? 2000) / 60);

  async function serve(session: Session): Promise<void> {
    let wasAnswered = false;
    const publish = async (topic: string, body: unknown): Promise<void> => {
      await session.publish({ topic, payload: JSON.stringify(body) });
      wasAnswered = true;
    };
    // The server does not answer this at all for a device that the plan has no room for.
    const connect = (device: string, type = 'SDI-12 sensor'): void =>
      session.publishUnconfirmed('v1/gateway/connect', JSON.stringify({ device, type }));
    // What is lost with a connection is sent again by the next.
    const tell = (topic: string, body: unknown): void => void publish(topic, body).catch(() => {});
    const announce = ({ kind, id, payload }: Publication): void => {
      const device = deviceOf(feed.gatewayId, id);
      if (kind === 'sensorStatus') {
        if (payload === 'online') connect(device);
        else if (feed.current('info', id)) tell('v1/gateway/disconnect', { device });
      } else if (kind === 'info' && payload) {
        const { fields, extended: _extended, settings: _settings, ...plain } = payload;
        const units = Object.fromEntries(fields.map(({ key, unit }) => [key, unit]));
        if (feed.current('sensorStatus', id) !== 'offline') connect(device);
        tell('v1/gateway/attributes', {
          [device]: { ...withoutNulls<unknown>(plain), units },
        });
      }
    };
    const send = async (readings: Reading[]): Promise<void> => {
      const rows = readings.map((reading) => ({
        device: deviceOf(reading.gateway, reading.sensor),
        row: telemetryOf(reading),
      }));
      const pointsOf = ({ row }: (typeof rows)[number]): number => Object.keys(row.values).length;
      for (const part of byWeight(rows, MAX_POINTS, pointsOf)) {
        await dataPoints.take(
          session.signal,
          part.reduce((sum, each) => sum + pointsOf(each), 0),
        );
        const body: Record<string, unknown[]> = {};
        for (const { device, row } of part) body[device] = [...(body[device] ?? []), row];
        await publish('v1/gateway/telemetry', body).catch((error: unknown) => {
          if (!(error instanceof Refused && error.reasonCode === QUOTA_EXCEEDED)) throw error;
          throw new SensorRefused(
            'ThingsBoard says that a quota is exceeded. Check how many devices the plan allows.',
          );
        });
      }
    };
    const sendZone = async (state: ZoneState): Promise<void> => {
      // Sensors come first to the devices that a plan allows.
      while (context.cursor.seq === 0 && !session.signal.aborted) await sleep(clock, 1000, session.signal);
      const device = deviceOf(feed.gatewayId, `zones/${state.zone}`);
      const values = { ...withoutNulls(zoneValues(state)), status: state.status };
      await dataPoints.take(session.signal, Object.keys(values).length);
      connect(device, 'Irrigation zone');
      await publish('v1/gateway/telemetry', { [device]: [{ ts: Date.parse(state.time), values }] });
    };
    const keepSessions = (): void => {
      for (const id of feed.ids.sensors) {
        const { intervalMs = 0, address } = feed.current('info', id) ?? {};
        if (intervalMs < KEEP_SESSION_MS || feed.current('sensorStatus', id) !== 'online') continue;
        // Only a message with data counts as activity.
        connect(deviceOf(feed.gatewayId, id));
        tell('v1/gateway/attributes', { [deviceOf(feed.gatewayId, id)]: { address } });
      }
    };

    if (config.commands) {
      session.onMessage(
        ({ topic, payload }) =>
          void answer(config.id, context, topic, payload).then((reply) => reply && tell(...reply)),
      );
      for (const filter of [DEVICE_RPC, `${OWN_RPC}+`]) await session.subscribe(filter);
    }
    for (const publication of feed.retained()) announce(publication);
    const subscription = feed.publications$.subscribe(announce);
    if (config.commands) subscription.add(every(clock, KEEP_SESSION_MS, keepSessions));
    if (config.zones !== false) void sendZones(context, session.signal, sendZone);
    try {
      await sender.run(session, withoutSecrets(config.url), { batchSize: 20, window: 1, send });
    } catch (error) {
      // A device that is no gateway gets no answer on these topics, not even a refusal.
      throw error instanceof Unacknowledged && !wasAnswered
        ? new Unauthorized(`ThingsBoard does not answer. ${IS_GATEWAY}`)
        : error;
    } finally {
      subscription.unsubscribe();
    }
  }

  const keepalive = Math.ceil(durationMs(config.keepAlive ?? '60s') / 1000);
  return stayConnected(
    {
      url: config.url,
      // Only MQTT 5 can say in a PUBACK that a quota is used up.
      protocol: 'auto',
      maxRate: config.maxRate ?? 10,
      limits: { maxPayloadBytes: MAX_PAYLOAD_BYTES },
      options: () => ({ username: config.token, keepalive, ...readTls(config.tls) }),
      serve,
    },
    context,
    stop,
  );
};

/** An RPC's method is the command, and its params the arguments. One sent to a device targets that sensor. */
async function answer(
  via: string,
  context: UplinkContext,
  topic: string,
  payload: Buffer,
): Promise<[string, unknown] | undefined> {
  const message = parseOrUndefined(payload);
  if (!isRecord(message)) return undefined;
  const run = (call: Record<string, unknown>, target = {}): Promise<unknown> =>
    callCommand(
      context,
      via,
      String(call.method),
      JSON.stringify({ ...(isRecord(call.params) && call.params), ...target }),
      MAX_PAYLOAD_BYTES - 1000,
    );
  if (topic.startsWith(OWN_RPC)) return [topic.replace('/request/', '/response/'), await run(message)];
  const { device, data } = message;
  // The gateway's own replies go to the same topic, and have no method.
  if (typeof device !== 'string' || !isRecord(data) || !('method' in data)) return undefined;
  return [
    DEVICE_RPC,
    {
      device,
      id: data.id,
      data: await run(data, { sensor: device.replace(deviceOf(context.feed.gatewayId, ''), '') }),
    },
  ];
}
