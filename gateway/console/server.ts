import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { createWebSocketStream, WebSocketServer } from 'ws';
import type { ServerSection } from '../config/servers.js';
import { isLoopback, listen } from '../support/listen.js';
import { PACKAGE_ROOT } from '../support/package.js';
import { readTls } from '../uplinks/tls.js';

const MAX_CONNECTIONS = 200;
const MAX_FRAME_BYTES = 1 << 20;
const FILES = new Map([
  ['/', ['index.html', 'text/html']],
  ['/app.js', ['app.js', 'text/javascript']],
  ['/app.css', ['app.css', 'text/css']],
  ['/icon.svg', ['icon.svg', 'image/svg+xml']],
]);

export interface Answer {
  status: number;
  type: string;
  body: string | Buffer;
  headers?: Record<string, string>;
}

export interface ConsoleParts {
  /** Takes a browser's MQTT connection. */
  connect(stream: Duplex, from: string, user?: string): void;
  /** A proxy that checks logins and puts the page in a frame. Nobody else is then answered. */
  ingressFrom?: string;
  /** More than the page, by path. */
  routes?: ReadonlyMap<string, (request: IncomingMessage) => Promise<Answer> | Answer>;
}

export const plainText = (status: number, body: string): Answer => ({
  status,
  type: 'text/plain',
  body: `${body}\n`,
});

/** Serves the page, and MQTT over WebSocket at /mqtt. All else that the page does goes through MQTT. */
export class ConsoleServer {
  url = '';
  readonly #server: Server;
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_FRAME_BYTES,
    handleProtocols: () => 'mqtt',
  });

  constructor(
    private readonly section: ServerSection<'console'>,
    private readonly parts: ConsoleParts,
  ) {
    const serve = (request: IncomingMessage, response: ServerResponse): void =>
      void this.#serve(request, response);
    this.#server = section.tls ? createTlsServer(readTls(section.tls), serve) : createServer(serve);
    this.#server.maxConnections = MAX_CONNECTIONS;
    this.#server.on('upgrade', (request, socket, head) => {
      socket.on('error', () => {});
      if (
        request.url !== '/mqtt' ||
        !this.#admits(request) ||
        !(parts.ingressFrom || isSameOrigin(request))
      ) {
        socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n');
        return;
      }
      this.#sockets.handleUpgrade(request, socket, head, (webSocket) => {
        const stream = createWebSocketStream(webSocket).on('error', () => {});
        webSocket.on('close', () => stream.destroy());
        const user = parts.ingressFrom && String(request.headers['x-remote-user-name'] || 'Home Assistant');
        parts.connect(stream, request.socket.remoteAddress ?? '', user);
      });
    });
  }

  async start(): Promise<void> {
    const { host, port, tls } = this.section;
    const shown = ['0.0.0.0', '::'].includes(host) ? hostname() : isIP(host) === 6 ? `[${host}]` : host;
    this.url = `${tls ? 'https' : 'http'}://${shown}:${await listen(this.#server, host, port, 'console')}/`;
  }

  close(): void {
    for (const webSocket of this.#sockets.clients) webSocket.terminate();
    this.#server.close();
    this.#server.closeAllConnections();
  }

  #admits(request: IncomingMessage): boolean {
    const { ingressFrom } = this.parts;
    return ingressFrom ? request.socket.remoteAddress === ingressFrom : this.#isOwnHost(request);
  }

  /** A page from elsewhere can point its own name at this address (DNS rebinding), and would then be same-origin. */
  #isOwnHost({ headers }: IncomingMessage): boolean {
    const [, name = ''] = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?$/.exec(headers.host?.toLowerCase() ?? '') ?? [];
    const { host, allowedHosts = [] } = this.section;
    if (isLoopback(name) || allowedHosts.some((allowed) => allowed.toLowerCase() === name)) return true;
    const own = hostname().toLowerCase();
    return (
      !isLoopback(host) &&
      (isIP(name.replace(/^\[|\]$/g, '')) > 0 || [host.toLowerCase(), own, `${own}.local`].includes(name))
    );
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, type, body, headers } = await this.#answer(request).catch(() =>
      plainText(500, 'The page is missing or broken. Run: npm run build'),
    );
    const { host = '' } = request.headers;
    const sockets = status === 403 || !/^[\w.:[\]-]+$/.test(host) ? '' : ` ws://${host} wss://${host}`;
    response.writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': `default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'${sockets}; base-uri 'none'; form-action 'none'; frame-ancestors '${this.parts.ingressFrom ? 'self' : 'none'}'`,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-cache',
      ...headers,
    });
    response.end(body);
  }

  async #answer(request: IncomingMessage): Promise<Answer> {
    if (!this.#admits(request))
      return plainText(
        403,
        this.parts.ingressFrom
          ? 'Open this page from Home Assistant.'
          : 'This host name is not allowed. Add it to console.allowedHosts.',
      );
    if (request.method !== 'GET' && request.method !== 'HEAD') return plainText(405, 'Only GET is served.');
    const [path = ''] = (request.url ?? '').split('?');
    const [file, type] = FILES.get(path) ?? [];
    if (file && type)
      return { status: 200, type, body: readFileSync(join(PACKAGE_ROOT, 'dist', 'console', file)) };
    return this.parts.routes?.get(path)?.(request) ?? plainText(404, 'Not found.');
  }
}

/** Browsers always send an origin. A program that sends none is no other page. */
function isSameOrigin({ headers: { origin, host = '' } }: IncomingMessage): boolean {
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === host.toLowerCase());
}
