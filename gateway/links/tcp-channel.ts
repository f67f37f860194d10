import { once } from 'node:events';
import { connect } from 'node:net';
import { messageOf } from '../support/errors.js';
import type { OpenChannel } from './channel.js';

const CONNECT_TIMEOUT_MS = 10_000;
const CURE = 'Check the network and that the serial server runs.';

/** Raw TCP carries bytes only, so the far end must be an adapter that makes the break. */
export function tcpChannel(host: string, port: number): OpenChannel {
  return async (listener, stop) => {
    const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 15_000 });
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => socket.destroy(new Error('timed out')));
    await once(socket, 'connect', { signal: stop }).catch((error: unknown) => {
      socket.destroy();
      throw new Error(`Cannot connect to ${host}:${port} (${messageOf(error)}). ${CURE}`);
    });
    socket.setTimeout(0);
    let cause = 'closed by the far end';
    socket.on('data', (bytes) => listener.data(bytes));
    socket.on('error', (error) => {
      cause = error.message;
    });
    const ended = (why: string): Error =>
      new Error(`The connection to ${host}:${port} ended (${why}). ${CURE}`);
    socket.on('close', () => listener.lost(ended(cause)));
    const unsupported = (): Promise<void> => Promise.reject(new Error('Raw TCP carries no line settings.'));
    return {
      write: (bytes) =>
        new Promise((resolve, reject) =>
          socket.write(bytes, (error) => (error ? reject(ended(error.message)) : resolve())),
        ),
      drain: unsupported,
      setBaudRate: unsupported,
      setBreak: unsupported,
      async close() {
        socket.removeAllListeners('close').destroy();
      },
    };
  };
}
