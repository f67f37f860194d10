import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** A network between two loopback ports that can fail without a word. */
export async function proxy(targetPort, { bitsPerSecond = Infinity, drops = 0 } = {}) {
  const carried = { bytes: 0 };
  const pairs = new Set<{ sockets; dead: boolean }>();
  let down = false;
  let resets = drops;
  const server = createServer((near) => {
    if (resets-- > 0) return void near.once('data', () => near.resetAndDestroy());
    const far = connect(targetPort, '127.0.0.1');
    const pair = { sockets: [near, far], dead: down };
    pairs.add(pair);
    for (const [from, to] of [pair.sockets, [far, near]]) {
      from.setNoDelay(true).on('error', () => {});
      let line = Promise.resolve();
      from.on('data', (bytes) => {
        carried.bytes += bytes.length;
        if (bitsPerSecond === Infinity) return void (pair.dead || to.write(bytes));
        for (let at = 0; at < bytes.length; at += 500) {
          const piece = bytes.subarray(at, at + 500);
          line = line.then(
            () => to.destroyed || delay((8000 * piece.length) / bitsPerSecond).then(() => to.write(piece)),
          );
        }
      });
      from.on('close', () => pair.dead || to.destroy());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const { sockets } of pairs) for (const socket of sockets) socket.destroy();
  });
  return {
    carried,
    port: (server.address() as { port: number }).port,
    /** Swallows every byte from now on and closes nothing. These connections stay half open for good. */
    cut() {
      down = true;
      for (const pair of pairs) pair.dead = true;
    },
    /** Ends every connection, and the next one during its handshake. */
    hiccup() {
      resets = 1;
      for (const { sockets } of pairs) for (const socket of sockets) socket.destroy();
    },
    /** New connections work again. */
    mend() {
      down = false;
    },
  };
}
