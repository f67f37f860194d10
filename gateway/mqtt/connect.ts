import { connect, type IClientOptions, type IConnackPacket, type MqttClient } from 'mqtt';
import { messageOf, systemCodeOf } from '../support/errors.js';
import { withoutSecrets } from '../support/logger.js';
import { Unauthorized } from '../uplinks/status.js';

/** `5-before`: like `auto`, for a broker that has spoken 5. */
export type Protocol = 'auto' | '5-before' | '5' | '3.1.1';

export interface Connection {
  client: MqttClient;
  connack: IConnackPacket;
}

/** CONNACK codes for a wrong password or a missing right: 3.1.1's, then 5's. */
const REFUSALS = ['4', '5', '134', '135'];
const UNSUPPORTED_VERSION = ['1', '132'];
const NETWORK_FAILURES = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/;

/** One connection that never reconnects by itself. `auto` tries MQTT 5, and 3.1.1 if the broker turns that down. */
export async function openConnection(
  url: string,
  options: IClientOptions,
  protocol: Protocol,
  signal: AbortSignal,
): Promise<Connection> {
  try {
    return await attempt(url, { ...options, protocolVersion: protocol === '3.1.1' ? 4 : 5 }, signal).catch(
      (error: unknown) => {
        // Older brokers answer version 5 with a refusal, with garbage, or by hanging up.
        const code = systemCodeOf(error);
        const mayBeOld = protocol === 'auto' && !REFUSALS.includes(code) && !NETWORK_FAILURES.test(code);
        // 3.1.1 acknowledges even what it refuses, so a passing failure must not lead there.
        if (!mayBeOld && !(protocol === '5-before' && UNSUPPORTED_VERSION.includes(code))) throw error;
        return attempt(url, { ...options, protocolVersion: 4 }, signal);
      },
    );
  } catch (error) {
    const broker = withoutSecrets(url);
    if (REFUSALS.includes(systemCodeOf(error))) {
      throw new Unauthorized(`${broker} refuses the login. Check the user name, password or certificate.`);
    }
    const cure = /cert|ssl|tls/i.test(messageOf(error))
      ? 'Check the files under tls, and the clock.'
      : 'Check the URL and the network.';
    throw new Error(`Cannot connect to ${broker} (${messageOf(error)}). ${cure}`);
  }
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
    const closed = (): void => fail(new Error('the connection was closed'));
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
