import type { Duplex } from 'node:stream';
import type { Aedes, Client } from 'aedes';
import type { Logger } from '../support/logger.js';

export const MAX_PACKET_BYTES = 1 << 20;
const MAX_QUEUED_OFFLINE = 5000;

/** `aedes` buffers a packet of any announced size, up to 256 MB. This hangs up at the header instead. */
export function limitPacketSize(stream: Duplex): void {
  let bodyLeft = 0;
  let length: { value: number; shift: number } | undefined;
  stream.on('data', (chunk: Buffer) => {
    for (let at = 0; at < chunk.length; ) {
      if (bodyLeft > 0) {
        const skipped = Math.min(bodyLeft, chunk.length - at);
        bodyLeft -= skipped;
        at += skipped;
        continue;
      }
      const byte = chunk[at++] ?? 0;
      if (!length) {
        length = { value: 0, shift: 0 };
        continue;
      }
      length.value += (byte & 0x7f) * 2 ** length.shift;
      length.shift += 7;
      if (length.value > MAX_PACKET_BYTES) return void stream.destroy();
      if (byte & 0x80) continue;
      bodyLeft = length.value;
      length = undefined;
    }
  });
}

interface Persistence {
  outgoingEnqueueCombi(subscriptions: { clientId: string }[], packet: unknown): Promise<void>;
  outgoingStream(client: { id: string }): AsyncIterable<unknown>;
  outgoingClearMessageId(client: { id: string }, packet: unknown): Promise<unknown>;
  cleanSubscriptions(client: { id: string }): Promise<void>;
}

/**
 * Persistent sessions queue in memory, so one whose client never returns would fill it. When the
 * queue is full and another absent client needs it, the session that has been away longest ends.
 */
export function limitOfflineQueues(aedes: Aedes, logger: Logger): void {
  const { persistence, clients } = aedes as unknown as {
    persistence: Persistence;
    clients: Record<string, Client>;
  };
  /** In the order in which the clients left. */
  const queued = new Map<string, number>();
  const enqueue = persistence.outgoingEnqueueCombi.bind(persistence);
  const endSession = async (id: string): Promise<void> => {
    queued.delete(id);
    logger.warn({ client: id }, 'The broker ends the session of a client that has been away too long.');
    await persistence.cleanSubscriptions({ id });
    for await (const packet of persistence.outgoingStream({ id }))
      await persistence.outgoingClearMessageId({ id }, packet);
  };
  const hasRoom = ({ clientId }: { clientId: string }): boolean => {
    if (clients[clientId]) return true;
    if ([...queued.values()].reduce((sum, count) => sum + count, 0) >= MAX_QUEUED_OFFLINE) {
      const [longestAway = clientId] = queued.keys();
      if (longestAway === clientId) return false;
      void endSession(longestAway);
    }
    queued.set(clientId, (queued.get(clientId) ?? 0) + 1);
    return true;
  };
  persistence.outgoingEnqueueCombi = (subscriptions, packet) =>
    enqueue(subscriptions.filter(hasRoom), packet);
  aedes.on('clientReady', ({ id }) => queued.delete(id));
}
