import { createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes, type AuthenticateError, type Client, type PublishPacket } from 'aedes';
import type { Dispatcher } from '../commands/dispatcher.js';
import type { ServerSection } from '../config/servers.js';
import { Mirror } from '../mqtt/mirror.js';
import { Requests } from '../mqtt/requests.js';
import type { Message, Outlet } from '../mqtt/topics.js';
import type { Feed } from '../pipeline/feed.js';
import type { Cursor } from '../store/cursor.js';
import { deliver } from '../store/deliver.js';
import { type Clock, sleep } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import { listen } from '../support/listen.js';
import type { Logger } from '../support/logger.js';
import { sharedController } from '../support/signals.js';
import { readTls } from '../uplinks/tls.js';
import { limitOfflineQueues, limitPacketSize } from './limits.js';
import { Logins, type Role } from './logins.js';
import { sendNewestRetained } from './retained.js';

const MAX_CONNECTIONS = 200;
const BAD_LOGIN = 4;

interface Parts {
  feed: Feed;
  cursor: Cursor;
  dispatcher: Pick<Dispatcher, 'handle' | 'lateReplies$'>;
  clock: Clock;
  logger: Logger;
}

interface Visitor {
  from: string;
  username?: string;
  role?: Role;
  isVouched?: boolean;
}

/** The gateway's own broker (MQTT 3.1.1), which works where the internet does not. */
export class EmbeddedBroker implements Outlet {
  port = 0;
  readonly logins: Logins;
  readonly #aedes: Aedes;
  readonly #server: Server;
  readonly #mirror: Mirror;
  readonly #requests: Requests;
  readonly #visitors = new WeakMap<Client, Visitor>();
  readonly #streams = new Set<Duplex>();
  readonly #closed = sharedController();
  #lastRetained = Promise.resolve();

  constructor(
    private readonly section: ServerSection<'broker'>,
    private readonly parts: Parts,
  ) {
    this.logins = new Logins(section.users ?? [], parts.clock);
    this.#mirror = new Mirror(parts.feed);
    this.#requests = new Requests(parts.dispatcher, this.#mirror, 'broker');
    this.#aedes = new Aedes({
      // A subscriber that stops reading holds up the others until it is dropped.
      drainTimeout: 5000,
      maxClientsIdLength: 200,
      authenticate: (client, username, password, done) =>
        void this.#authenticate(client, username, password, done),
      authorizePublish: (client, packet, done) => done(this.#admit(client, packet)),
    });
    const accept = (socket: Socket): void => this.accept(socket.setNoDelay(true), socket.remoteAddress ?? '');
    this.#server = section.tls ? createTlsServer(readTls(section.tls), accept) : createServer(accept);
  }

  async start(): Promise<void> {
    await this.#aedes.listen();
    limitOfflineQueues(this.#aedes, this.parts.logger);
    sendNewestRetained(this.#aedes);
    this.port = await listen(this.#server, this.section.host, this.section.port, 'broker');
    const { signal } = this.#closed;
    const failed = (error: unknown): void => {
      if (!signal.aborted)
        this.parts.logger.error(`The embedded broker failed to publish: ${messageOf(error)}`);
    };
    this.#mirror.refresh();
    this.#mirror.outbox.pump(this, signal, failed).catch(failed);
    deliver(this.parts.cursor, this.#mirror.readingsTo(this), signal).catch(failed);
  }

  /** Takes a connection, from the broker's own port or from the console's WebSocket. `operator` is a user who has logged in elsewhere. */
  accept(stream: Duplex, from: string, operator?: string): void {
    if (this.#streams.size >= MAX_CONNECTIONS) return void stream.destroy();
    this.#streams.add(stream);
    stream.on('close', () => this.#streams.delete(stream));
    this.#visitors.set(this.#aedes.handle(stream), {
      from,
      ...(operator && { username: operator, role: 'operator', isVouched: true }),
    });
    limitPacketSize(stream);
  }

  publish({ topic, payload, retain = false }: Message): Promise<void> {
    const packet = {
      cmd: 'publish',
      topic,
      payload: Buffer.from(payload),
      qos: 1,
      retain,
      dup: false,
    } as const;
    // An error here is one subscriber's broken socket, and no reason to send again to all.
    const send = (): Promise<void> => new Promise((resolve) => this.#aedes.publish(packet, () => resolve()));
    // In `aedes` a retained message takes a step longer, and is dropped as a repeat if the next overtakes it.
    const sent = this.#lastRetained.then(send);
    if (retain) this.#lastRetained = sent;
    return sent;
  }

  async close(): Promise<void> {
    const { signal } = this.#closed;
    if (this.#server.listening) {
      await Promise.race([this.#mirror.outbox.emptied(signal), sleep(this.parts.clock, 1000, signal)]);
    }
    this.#closed.abort();
    this.#requests.close();
    this.#mirror.close();
    this.#server.close();
    await new Promise<void>((resolve) => this.#aedes.close(resolve));
    for (const stream of this.#streams) stream.destroy();
  }

  async #authenticate(
    client: Client,
    username: string | undefined,
    password: Readonly<Buffer> | undefined,
    done: (error: AuthenticateError | null, success: boolean) => void,
  ): Promise<void> {
    const { from = '', isVouched } = this.#visitors.get(client) ?? {};
    if (isVouched) return done(null, true);
    const role = await this.logins.roleOf(username, password && Buffer.from(password), from);
    this.#visitors.set(client, { from, username, role });
    if (!role && username !== undefined) this.parts.logger.warn({ from }, `Refused a login from ${from}.`);
    done(
      role ? null : Object.assign(new Error('Wrong user name or password'), { returnCode: BAD_LOGIN }),
      !!role,
    );
  }

  /** An error ends the client's connection, which is the only refusal that MQTT 3.1.1 has. Wills pass here too. */
  #admit(client: Client | null, packet: PublishPacket): Error | null {
    const visitor = client ? this.#visitors.get(client) : undefined;
    if (visitor?.role && this.#requests.isRequest(packet.topic)) {
      this.#requests.take(packet, {
        user: this.section.users?.length || visitor.isVouched ? visitor.username : undefined,
        readOnly: visitor.role !== 'operator',
      });
      packet.retain = false;
      return null;
    }
    const { root } = this.#mirror;
    const isOwn = packet.topic.startsWith(root) || packet.topic.startsWith('$');
    return isOwn || visitor?.role !== 'operator'
      ? new Error(`Not allowed to publish to ${packet.topic}`)
      : null;
  }
}
