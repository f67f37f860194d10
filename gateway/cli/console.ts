import { connect } from 'node:net';
import { type Duplex, pipeline } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { createWebSocketStream, WebSocket } from 'ws';
import { ConsoleServer } from '../console/server.js';
import { openConnection } from '../mqtt/connect.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { isLoopback } from '../support/listen.js';
import { print } from '../support/output.js';
import { stopRequested } from '../support/stop-request.js';
import { readTextFile } from '../support/text-file.js';
import { Unauthorized } from '../uplinks/status.js';

export interface ConsoleOptions {
  broker: string;
  host: string;
  port: number;
  ca?: string;
  allowHost?: string[];
}

function reach(url: URL, ca: string | undefined): Duplex {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.protocol === 'mqtt:') return connect({ host, port: Number(url.port || 1883), noDelay: true });
  if (url.protocol === 'mqtts:')
    return connectTls({
      host,
      port: Number(url.port || 8883),
      ca,
      ...(/[a-z]/i.test(host) && !host.includes(':') && { servername: host }),
    });
  return createWebSocketStream(new WebSocket(url, 'mqtt', { ca }));
}

/** The page for every gateway on a shared broker. Its bytes are only passed on: the broker checks each login. */
export async function serveConsole({
  broker,
  host,
  port,
  ca: caPath,
  allowHost,
}: ConsoleOptions): Promise<void> {
  if (!/^(mqtts?|wss?):\/\/./.test(broker) || !URL.canParse(broker))
    throw new UsageError('--broker must be a URL such as mqtt://127.0.0.1:1883.');
  const url = new URL(broker);
  if (url.username)
    throw new UsageError('Leave the login out of --broker. The page asks each person for their own.');
  const ca = caPath === undefined ? undefined : readTextFile(caPath, 1e6);
  const stopping = stopRequested();
  const anonymous = await openConnection(broker, { ca }, '3.1.1', new AbortController().signal).catch(
    (error: unknown) => {
      if (!(error instanceof Unauthorized)) throw new GatewayError('link-down', messageOf(error));
    },
  );
  anonymous?.client.end(true);
  if (anonymous && !isLoopback(host)) {
    throw new UsageError(
      `This broker needs no password, so on ${host} anyone could send commands. Give the broker passwords, or leave out --host.`,
    );
  }
  const server = new ConsoleServer(
    { host, port, allowedHosts: allowHost },
    { connect: (browser) => pipeline(browser, reach(url, ca), browser, () => {}) },
  );
  await server.start();
  print(`Console: ${server.url}`);
  await stopping;
  server.close();
}
