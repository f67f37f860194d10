import { type AddressInfo, createServer, type Socket } from 'node:net';
import { GatewayError } from '../support/errors.js';
import type { SimulatedBus } from './bus.js';
import type { PortOptions } from './port.js';

export interface Served {
  close(): Promise<void>;
}

/** A new client takes the place of the old, as on a serial server. */
export async function serveTcp(
  bus: SimulatedBus,
  { host = '127.0.0.1', port, ...options }: PortOptions & { host?: string; port: number },
): Promise<Served & { port: number }> {
  let current: Socket | undefined;
  const server = createServer({ noDelay: true }, (socket) => {
    current?.destroy();
    current = socket;
    const drop = (): void => void socket.destroy();
    socket.on('error', drop);
    bus
      .connect(options)({ data: (bytes) => socket.write(bytes), lost: drop })
      .then(
        (channel) =>
          socket.on('data', (bytes) => void channel.write(bytes)).on('close', () => void channel.close()),
        drop,
      );
  });
  await new Promise<void>((resolve, reject) => {
    // Stays attached: a failed accept must not end the process.
    server.on('error', ({ message }) =>
      reject(
        new GatewayError(
          'busy',
          `Cannot serve on ${host}:${port} (${message}). Choose another host or port; port 0 picks a free one.`,
        ),
      ),
    );
    server.listen(port, host, resolve);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        current?.destroy();
      }),
  };
}
