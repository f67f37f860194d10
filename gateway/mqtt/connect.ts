import { connect, type IClientOptions, type IConnackPacket, type MqttClient } from 'mqtt';
import { messageOf, systemCodeOf } from '../support/errors.js';
import { withoutSecrets } from '../support/logger.js';
import { Unauthorized } from '../uplinks/status.js';
import { PacketStore } from './packet-store.js';

/** `5-before`: like `auto`, for a broker that has spoken 5. */
export type Protocol = 'auto' | '5-before' | '5' | '3.1.1';

export interface Connection {
  client: MqttClient;
  connack: IConnackPacket;
  /** The broker keeps no retained messages. */
  cannotRetain?: boolean;
}

/** CONNACK codes for a wrong password or a missing right: 3.1.1's, then 5's. */
const REFUSALS = ['4', '5', '134', '135'];
const UNSUPPORTED_VERSION = ['1', '132'];
const RETAIN_NOT_SUPPORTED = '154';
const QOS_NOT_SUPPORTED = '155';
const HANG_UPS = ['ECONNRESET', 'EPIPE', 'HUNG_UP'];
/** How often a broker must hang up on one kind of connection, and take the other in between, to be believed. */
const CONVINCING_HANG_UPS = 3;

type Connect = () => Promise<Connection>;

/** One connection that never reconnects by itself. `auto` tries MQTT 5, and 3.1.1 if the broker turns that down. */
export async function openConnection(
  url: string,
  options: IClientOptions,
  protocol: Protocol,
  signal: AbortSignal,
): Promise<Connection> {
  const { will } = options;
  const withVersion = (protocolVersion: 4 | 5): Connect => {
    const asked: Connect = () => attempt(url, { ...options, protocolVersion }, signal);
    if (!will?.retain) return asked;
    const unretained: Connect = async () => ({
      ...(await attempt(url, { ...options, protocolVersion, will: { ...will, retain: false } }, signal)),
      cannotRetain: true,
    });
    // 3.1.1 has no code for this.
    return () => unlessRefused(asked, unretained, [RETAIN_NOT_SUPPORTED], protocolVersion === 4);
  };
  try {
    if (protocol === '5' || protocol === '3.1.1') return await withVersion(protocol === '5' ? 5 : 4)();
    // 3.1.1 acknowledges even what it refuses, so a passing failure must not lead there.
    return await unlessRefused(withVersion(5), withVersion(4), UNSUPPORTED_VERSION, protocol === 'auto');
  } catch (error) {
    throw explained(error, withoutSecrets(url));
  }
}

/** Older brokers say no only by hanging up, as a bad network does too. `mayHangUp` lets that count, if it is consistent. */
async function unlessRefused(
  preferred: Connect,
  fallback: Connect,
  refusals: string[],
  mayHangUp: boolean,
): Promise<Connection> {
  for (let hangUps = 1; ; hangUps++) {
    try {
      return await preferred();
    } catch (error) {
      const code = systemCodeOf(error);
      if (refusals.includes(code)) return fallback();
      if (!mayHangUp || !HANG_UPS.includes(code)) throw error;
    }
    const connection = await fallback();
    if (hangUps === CONVINCING_HANG_UPS) return connection;
    connection.client.on('error', () => {}).end(false);
  }
}

function explained(error: unknown, broker: string): Error {
  const [code, cause] = [systemCodeOf(error), messageOf(error)];
  if (REFUSALS.includes(code))
    return new Unauthorized(`${broker} refuses the login. Check the user name, password or certificate.`);
  if (code === QOS_NOT_SUPPORTED)
    return new Error(
      `${broker} takes only QoS 0, which loses messages unseen. Allow QoS 1 there (max_qos on Mosquitto).`,
    );
  if (/^\d+$/.test(code))
    return new Error(`${broker} turns the connection down (${cause}). Check its settings and its log.`);
  const cure = /cert|ssl|tls/i.test(cause)
    ? 'Check the files under tls, and the clock.'
    : 'Check the URL and the network.';
  return new Error(`Cannot connect to ${broker} (${cause}). ${cure}`);
}

function attempt(url: string, options: IClientOptions, signal: AbortSignal): Promise<Connection> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    // The library's own queue loses messages or their callbacks across a reconnect, so none is used.
    const client = connect(url, {
      connectTimeout: 10_000,
      clean: true,
      ...options,
      reconnectPeriod: 0,
      resubscribe: false,
      writeCache: false,
      outgoingStore: new PacketStore(),
      // Its own logger makes garbage for each packet, even when it is off.
      log: () => {},
    });
    const detach = (): void => {
      signal.removeEventListener('abort', abort);
      client.off('error', fail).off('close', closed);
    };
    const fail = (error: unknown): void => {
      detach();
      client.end(true);
      reject(error);
    };
    const abort = (): void => fail(signal.reason);
    const closed = (): void =>
      fail(Object.assign(new Error('the connection was closed'), { code: 'HUNG_UP' }));
    signal.addEventListener('abort', abort);
    client.on('error', fail).on('close', closed);
    client.once('connect', (connack) => {
      detach();
      // Without this, a small packet waits up to 40 ms for the acknowledgement of the one before.
      (client.stream as { setNoDelay?(on: boolean): void }).setNoDelay?.(true);
      resolve({ client, connack });
    });
  });
}
