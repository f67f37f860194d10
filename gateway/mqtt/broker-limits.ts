import type { Duplex } from 'node:stream';
import type { Aedes, Client } from 'aedes';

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
}

/** Persistent sessions queue in memory, so one whose client never returns would fill it. */
export function limitOfflineQueues(aedes: Aedes): void {
  const { persistence, clients } = aedes as unknown as {
    persistence: Persistence;
    clients: Record<string, Client>;
  };
  const queued = new Map<string, number>();
  const enqueue = persistence.outgoingEnqueueCombi.bind(persistence);
  const hasRoom = ({ clientId }: { clientId: string }): boolean => {
    if (clients[clientId]) return true;
    if ([...queued.values()].reduce((sum, count) => sum + count, 0) >= MAX_QUEUED_OFFLINE) return false;
    queued.set(clientId, (queued.get(clientId) ?? 0) + 1);
    return true;
  };
  persistence.outgoingEnqueueCombi = (subscriptions, packet) =>
    enqueue(subscriptions.filter(hasRoom), packet);
  aedes.on('clientReady', ({ id }) => queued.delete(id));
}
