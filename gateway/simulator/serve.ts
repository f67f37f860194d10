import { createServer, type Socket } from 'node:net';
import type { Channel } from '../links/channel.js';
import { serialChannel } from '../links/serial-channel.js';
import { listen } from '../support/listen.js';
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
  return {
    port: await listen(server, host, port, 'tcp'),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        current?.destroy();
      }),
  };
}

/** `onLost` hears when the serial port goes away; serving has then ended. */
export async function serveSerial(
  bus: SimulatedBus,
  {
    path,
    baud,
    onLost,
    ...options
  }: PortOptions & { path: string; baud?: number; onLost?(reason: Error): void },
): Promise<Served> {
  let simulated: Channel | undefined;
  const close = async (): Promise<void> => {
    await Promise.allSettled([simulated?.close(), serial.close()]);
  };
  const lost = (reason: Error): void => void close().then(() => onLost?.(reason));
  const serial = await serialChannel(
    path,
    baud ?? (options.mode === 'uart' ? 1200 : 9600),
  )({ data: (bytes) => void simulated?.write(bytes), lost });
  // The driver takes one write at a time, or bytes could change places.
  let writing = Promise.resolve();
  const data = (bytes: Uint8Array): void => {
    writing = writing.then(() => serial.write(bytes)).catch(() => {});
  };
  simulated = await bus.connect(options)({ data, lost });
  return { close };
}
