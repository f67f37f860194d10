import { randomUUID } from 'node:crypto';
import type { MqttClient } from 'mqtt';
import type { Progress, Reply } from '../../schemas/commands.js';
import type { LoadedConfig } from '../config/load.js';
import { serverSection } from '../config/servers.js';
import { systemClock } from '../support/clock.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { Wakeup } from '../support/wakeup.js';
import { readTls, type TlsOptions } from '../uplinks/tls.js';
import { openConnection } from './connect.js';
import { rootOf } from './topics.js';

/** Retained messages follow a subscription at once; this allows for a slow link. */
const RETAINED_MS = 1500;
/** A slow link or a busy broker must not pass for a gateway that is off. */
const FIRST_STATUS_MS = 5000;

export interface BrokerAccess extends TlsOptions {
  url: string;
  username?: string;
  password?: string;
  gateway?: string;
}

/** How to reach the gateway that runs from this configuration: by its own broker, else by an uplink's. */
export function accessFromConfig(config: LoadedConfig): BrokerAccess {
  const broker = serverSection(config, 'broker');
  if (broker) {
    const host = { '0.0.0.0': '127.0.0.1', '::': '[::1]', '::1': '[::1]' }[broker.host] ?? broker.host;
    const { username, password } =
      broker.users?.find(({ role }) => role === 'operator') ?? broker.users?.[0] ?? {};
    const url = `${broker.tls ? 'mqtts' : 'mqtt'}://${host}:${broker.port}`;
    return { url, username, password, gateway: config.id, ...(broker.tls && pinnedTo(broker.tls.cert)) };
  }
  const uplink = config.uplinks?.find((each) => each.type === 'mqtt');
  if (!uplink)
    throw new UsageError(
      'This configuration has neither a broker nor an mqtt uplink, so the gateway takes no commands.',
    );
  return {
    url: uplink.url,
    username: uplink.username,
    password: uplink.password,
    gateway: config.id,
    ...readTls(uplink.tls),
  };
}

/** Trusts the broker's own certificate, whoever signed it and whichever name it is for. */
function pinnedTo(cert: string): TlsOptions {
  return Object.assign(readTls({ ca: cert }), {
    allowPartialTrustChain: true,
    checkServerIdentity: () => undefined,
  });
}

/** A plain MQTT client of one running gateway. */
export class Remote {
  /** By topic below the gateway's root. */
  readonly retained = new Map<string, string>();
  readonly #heard = new Wakeup();
  readonly #closed = new AbortController();
  readonly #replies = new Map<string, Reply[]>();
  #root = '';

  private constructor(private readonly client: MqttClient) {
    client.on('close', () =>
      this.#closed.abort(
        new GatewayError(
          'link-down',
          'The broker closed the connection. Check that this user may send commands.',
        ),
      ),
    );
  }

  static async connect({ url, gateway, ...options }: BrokerAccess): Promise<Remote> {
    const { client } = await openConnection(url, options, 'auto', new AbortController().signal).catch(
      (error: unknown) => {
        throw new GatewayError('link-down', messageOf(error));
      },
    );
    const remote = new Remote(client);
    try {
      await remote.#choose(gateway);
      return remote;
    } catch (error) {
      remote.close();
      throw error;
    }
  }

  /** Resolves with the reply's `data`. `timeoutMs` counts from the last sign of life. */
  async request<D>(
    name: string,
    args: Record<string, unknown>,
    timeoutMs: number,
    onProgress?: (progress: Progress) => void,
  ): Promise<D> {
    const id = args.id ?? randomUUID();
    const replies: Reply[] = [];
    this.#replies.set(`${name} ${id}`, replies);
    await this.client.subscribeAsync(`${this.#root}replies/${name}`, { qos: 1 });
    this.client.publish(
      `${this.#root}commands/${name}`,
      JSON.stringify({ id, ...args }),
      { qos: 1 },
      () => {},
    );
    for (;;) {
      if (!(await this.#until(() => replies.length > 0, timeoutMs))) {
        throw new GatewayError(
          'no-response',
          `The gateway has not answered for ${timeoutMs / 1000} s. Check that it runs, and that this user may send commands.`,
        );
      }
      const reply = replies.shift();
      if (reply?.status === 'progress') onProgress?.(reply.data);
      if (reply?.status === 'ok') return reply.data as D;
      if (reply?.status === 'error') throw new GatewayError(reply.error.code, reply.error.message);
    }
  }

  /** Fills `retained` with the gateway's topics that match. */
  async collect(...filters: string[]): Promise<void> {
    await this.client.subscribeAsync(
      filters.map((filter) => this.#root + filter),
      { qos: 1 },
    );
    await this.#until(() => false, RETAINED_MS);
  }

  close(): void {
    this.client.end(true);
  }

  async #choose(gateway: string | undefined): Promise<void> {
    const statuses = new Map<string, string>();
    this.client.on('message', (topic, payload) => {
      const [, id = '', ...path] = topic.split('/');
      if (path.join('/') === 'status') statuses.set(id, payload.toString());
      else if (path[0] === 'replies') this.#takeReply(path.slice(1).join('/'), payload);
      else this.retained.set(path.join('/'), payload.toString());
      this.#heard.wake();
    });
    await this.client.subscribeAsync(`${rootOf(gateway ?? '+')}status`, { qos: 1 });
    await this.#until(() => statuses.size > 0, FIRST_STATUS_MS);
    if (gateway === undefined) await this.#until(() => false, 300);
    const online = [...statuses].filter(([, status]) => status === 'online').map(([id]) => id);
    if (online.length > 1)
      throw new UsageError(
        `Several gateways use this broker. Choose one with --gateway: ${online.join(', ')}.`,
      );
    if (online[0] === undefined) {
      throw new GatewayError(
        'link-down',
        `${gateway ? `Gateway "${gateway}" is not` : 'No gateway is'} online on this broker. Start it, or check --broker and --gateway.`,
      );
    }
    this.#root = rootOf(online[0]);
  }

  #takeReply(name: string, payload: Buffer): void {
    try {
      const reply = JSON.parse(payload.toString()) as Reply;
      this.#replies.get(`${name} ${reply.id}`)?.push(reply);
    } catch {
      // Not from the gateway, so not the reply that is awaited.
    }
  }

  async #until(done: () => boolean, limitMs: number): Promise<boolean> {
    const dueMs = systemClock.monotonicMs() + limitMs;
    while (!done() && systemClock.monotonicMs() < dueMs) {
      await this.#heard.wait(this.#closed.signal, {
        clock: systemClock,
        ms: dueMs - systemClock.monotonicMs(),
      });
    }
    return done();
  }
}
