import { createHmac } from 'node:crypto';
import { ReadingSender } from '../../gateway/mqtt/send-readings.js';
import type { Session } from '../../gateway/mqtt/session.js';
import { stayConnected } from '../../gateway/mqtt/stay-connected.js';
import { sleep } from '../../gateway/support/clock.js';
import { durationMs } from '../../gateway/support/quantity.js';
import { readTls } from '../../gateway/uplinks/tls.js';
import type { RunUplink } from '../../gateway/uplinks/uplink.js';
import type { ErrorCode } from '../../schemas/common.js';
import type { Reading } from '../../schemas/payloads.js';
import type { AzureIotHubUplink } from '../../schemas/uplinks.js';
import type { ZoneState } from '../../schemas/zones.js';
import { byWeight } from '../batches.js';
import { callCommand } from '../remote-call.js';
import { sendZones, zoneValues } from '../zones.js';

const MAX_MESSAGE_BYTES = 255 * 1024;
const MAX_METHOD_BYTES = 127 * 1024;
const RENEW_AT = 0.8;
const HTTP_STATUS: Partial<Record<ErrorCode, number>> = {
  'invalid-request': 400,
  forbidden: 403,
  'unknown-command': 404,
  'unknown-sensor': 404,
  'address-in-use': 409,
  busy: 429,
};

const bytesInList = (reading: Reading): number => Buffer.byteLength(JSON.stringify(reading)) + 1;

function sasToken(resource: string, key: string, expiresMs: number): string {
  const [uri, expiry] = [encodeURIComponent(resource), Math.ceil(expiresMs / 1000)];
  const signature = createHmac('sha256', Buffer.from(key, 'base64'))
    .update(`${uri}\n${expiry}`)
    .digest('base64');
  return `SharedAccessSignature sr=${uri}&sig=${encodeURIComponent(signature)}&se=${expiry}`;
}

/** The gateway is one device of the hub. A message is a JSON array of readings. */
export const runAzureIotHub: RunUplink<AzureIotHubUplink> = (config, context, stop) => {
  const { host, deviceId, sharedAccessKey, port = 8883 } = config;
  const { clock } = context;
  const lifetimeMs = durationMs(config.tokenLifetime ?? '1h');
  const events = `devices/${deviceId}/messages/events/$.ct=application%2Fjson&$.ce=utf-8`;
  const sender = new ReadingSender(context, 'Check that the device is enabled.');
  /** A method may outlast the connection that it came on. */
  let current: Session | undefined;
  let twinUpdates = 0;

  async function runMethod(topic: string, payload: Buffer): Promise<void> {
    const [, name, requestId] = /^\$iothub\/methods\/POST\/([^/]+)\/\?\$rid=([^&]+)/.exec(topic) ?? [];
    if (name === undefined) return;
    const outcome = await callCommand(
      context,
      config.id,
      name,
      payload.toString() === 'null' ? '' : payload,
      MAX_METHOD_BYTES,
    );
    const status = outcome.status === 'ok' ? 200 : (HTTP_STATUS[outcome.error.code] ?? 500);
    await current?.publish({
      topic: `$iothub/methods/res/${status}/?$rid=${requestId}`,
      payload: JSON.stringify(outcome),
      // The caller waits 30 s by default.
      urgent: true,
    });
  }

  async function serve(session: Session): Promise<void> {
    current = session;
    if (config.commands) {
      // If the answer cannot be sent, the hub tells the caller that the method timed out.
      session.onMessage(({ topic, payload }) => void runMethod(topic, payload).catch(() => {}));
      await session.subscribe('$iothub/methods/POST/#');
    }
    const send = async (readings: Reading[]): Promise<void> => {
      for (const part of byWeight(readings, MAX_MESSAGE_BYTES - 1, bytesInList))
        await session.publish({ topic: events, payload: JSON.stringify(part) });
    };
    let twinAnswers: Promise<unknown> | undefined;
    const reportZone = async (state: ZoneState): Promise<void> => {
      // The hub wants a listener for its answers to a twin update.
      twinAnswers ??= session.subscribe('$iothub/twin/res/#');
      await twinAnswers;
      await session.publish({
        topic: `$iothub/twin/PATCH/properties/reported/?$rid=${++twinUpdates}`,
        payload: JSON.stringify({
          zones: { [state.zone]: { status: state.status, time: state.time, ...zoneValues(state) } },
        }),
      });
    };
    if (config.zones !== false) void sendZones(context, session.signal, reportZone);
    const sending = sender.run(session, host, { batchSize: 100, window: 1, send });
    if (!sharedAccessKey) return sending;
    // The hub hangs up when the token expires, so a new connection is made before that.
    await Promise.race([sending, sleep(clock, lifetimeMs * RENEW_AT, session.signal)]);
  }

  return stayConnected(
    {
      url: `mqtts://${host}:${port}`,
      protocol: '3.1.1',
      hangsUpOnRefusal: true,
      maxRate: config.maxRate ?? 1,
      limits: { maxPayloadBytes: MAX_MESSAGE_BYTES, retain: false },
      options: () => ({
        clientId: deviceId,
        username: `${host}/${deviceId}/?api-version=2021-04-12`,
        password:
          sharedAccessKey &&
          sasToken(`${host}/devices/${deviceId}`, sharedAccessKey, clock.wallMs() + lifetimeMs),
        keepalive: 120,
        ...readTls(config.tls),
      }),
      serve,
    },
    context,
    stop,
  );
};
