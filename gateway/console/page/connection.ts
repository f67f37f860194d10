import mqtt, { type MqttClient } from 'mqtt';
import type { CommandName, DataOf, Progress, Reply, RequestOf } from '../../../schemas/commands.js';
import type { GatewayEvent } from '../../../schemas/payloads.js';
import { Gateway } from './model.js';

const RETAINED = [
  'status',
  'health',
  'sensors/+/info',
  'sensors/+/status',
  'sensors/+/state',
  'sensors/+/diagnostics',
  'zones/+/+',
];
const SILENCE_MS = 90_000;
/** A broker drops a forbidden command without a word. The gateway tells of each one that it takes, with an event. */
const UNHEARD_MS = 10_000;
const LOGIN_KEY = 'login';
const REFUSALS = [4, 5];

/** Not `randomUUID`, which a page served without TLS does not have. */
export const newId = (): string => `console-${crypto.getRandomValues(new Uint32Array(2)).join('-')}`;

interface Login {
  username: string;
  password: string;
}

/** The page's one MQTT connection, and all that it has heard. */
class Connection {
  state: 'connecting' | 'connected' | 'lost' | 'login' | 'refused' = 'connecting';
  readonly gateways = new Map<string, Gateway>();
  onChange: () => void = () => {};
  #client: MqttClient | undefined;
  readonly #waiting = new Map<string, (reply: Reply) => void>();
  readonly #subscriptions = new Map<string, Promise<unknown> | undefined>();

  readonly #unheard = new Set<(topic: string) => void>();

  /** The login is kept for as long as the tab is open. */
  get login(): Login | undefined {
    return JSON.parse(sessionStorage.getItem(LOGIN_KEY) ?? 'null') ?? undefined;
  }

  open(login?: Login): void {
    if (login) sessionStorage.setItem(LOGIN_KEY, JSON.stringify(login));
    else sessionStorage.removeItem(LOGIN_KEY);
    this.#client
      ?.removeAllListeners()
      .on('error', () => {})
      .end(true);
    const url = new URL('mqtt', location.href).href.replace(/^http/, 'ws');
    // Commands are never queued: one sent long after its button was pressed would surprise everyone.
    const options = {
      keepalive: 10,
      reconnectPeriod: 1500,
      queueQoSZero: false,
      resubscribe: false,
      timerVariant: 'native',
    } as const;
    const client = mqtt.connect(url, { ...options, ...login });
    this.#client = client;
    client.on('connect', () => {
      this.gateways.clear();
      this.#subscriptions.clear();
      client.subscribe(RETAINED.map((filter) => `sdi12/+/${filter}`));
      this.#enter('connected');
    });
    client.on('error', (error) => {
      if (!('code' in error && REFUSALS.includes(Number(error.code)))) return;
      client.end(true);
      sessionStorage.removeItem(LOGIN_KEY);
      this.#enter(login ? 'refused' : 'login');
    });
    client.on('close', () => {
      for (const gateway of this.gateways.values()) gateway.reachable = false;
      const error = {
        code: 'link-down',
        message: 'The connection was lost. The command may still have run.',
      } as const;
      for (const answer of [...this.#waiting.values()]) answer({ status: 'error', error });
      if (!client.disconnecting && this.state !== 'login' && this.state !== 'refused') this.#enter('lost');
    });
    client.on('message', (topic, payload, { retain }) => {
      try {
        this.#take(topic, payload.toString(), retain);
      } catch {
        // On a shared broker anyone may have written it.
      }
    });
  }

  async ask<N extends CommandName>(
    gateway: Gateway,
    name: N,
    args: RequestOf<N>,
    onProgress?: (progress: Progress) => void,
  ): Promise<DataOf<N>> {
    const client = this.#client;
    if (!client?.connected || gateway.status !== 'online') throw new Error('The gateway cannot be reached.');
    const events = `sdi12/${gateway.id}/events`;
    await Promise.all([
      this.#hear(`sdi12/${gateway.id}/replies/${name}`),
      this.#hear(events).catch(() => {}),
    ]);
    const id = String(args.id ?? newId());
    return new Promise((resolve, reject) => {
      const failAfter = (ms: number, message: string): number =>
        window.setTimeout(() => answer({ status: 'error', error: { code: 'no-response', message } }), ms);
      let timer = failAfter(
        UNHEARD_MS,
        'The command did not get through. The broker may not allow this login to send it, or the link is very slow.',
      );
      const waitLonger = (): void => {
        clearTimeout(timer);
        timer = failAfter(SILENCE_MS, 'The gateway took the command, but has not finished it.');
      };
      const onEvent = (taken: string): void => void (taken === `${events} ${name}` && waitLonger());
      this.#unheard.add(onEvent);
      const answer = (reply: Reply): void => {
        this.#unheard.delete(onEvent);
        clearTimeout(timer);
        if (reply.status === 'progress') {
          waitLonger();
          onProgress?.(reply.data);
          return;
        }
        this.#waiting.delete(id);
        if (reply.status === 'ok') resolve(reply.data as DataOf<N>);
        else reject(new Error(reply.error.message));
      };
      this.#waiting.set(id, answer);
      client.publish(`sdi12/${gateway.id}/commands/${name}`, JSON.stringify({ ...args, id }));
    });
  }

  async #hear(filter: string): Promise<void> {
    if (!this.#subscriptions.has(filter))
      this.#subscriptions.set(filter, this.#client?.subscribeAsync(filter, { qos: 1 }));
    await this.#subscriptions.get(filter);
  }

  #take(topic: string, text: string, retained: boolean): void {
    const [, id = '', ...path] = topic.split('/');
    if (path[0] === 'replies') {
      const reply = JSON.parse(text) as Reply;
      this.#waiting.get(String(reply.id))?.(reply);
      return;
    }
    if (path[0] === 'events') {
      const { type, command } = JSON.parse(text) as GatewayEvent;
      if (type === 'command') for (const onEvent of this.#unheard) onEvent(`${topic} ${command}`);
      return;
    }
    const gateway = this.gateways.get(id) ?? new Gateway(id);
    gateway.take(path, text, retained);
    if (path[0] === 'health' && gateway.health?.quietMs)
      this.#hear(`sdi12/${id}/sensors/+/reading`).catch(() => {});
    if (!retained && text) this.#askForMissing(gateway, path);
    this.gateways.set(id, gateway);
    this.onChange();
  }

  /** RabbitMQ and AWS give retained messages only to a subscription that has no wildcard. */
  #askForMissing({ id, status, health, sensorTopics, zones }: Gateway, [kind, item = '']: string[]): void {
    const missing = [
      ...(status && health ? [] : ['status', 'health']),
      ...(kind === 'sensors' && !sensorTopics.get(item)?.info
        ? ['info', 'status', 'state', 'diagnostics'].map((leaf) => `sensors/${item}/${leaf}`)
        : []),
      ...(kind === 'zones' && !zones.get(item)?.info ? [`zones/${item}/info`] : []),
    ];
    for (const path of missing) this.#hear(`sdi12/${id}/${path}`).catch(() => {});
  }

  #enter(state: Connection['state']): void {
    this.state = state;
    this.onChange();
  }
}

export const connection: Connection = new Connection();
