import type { Aedes, PublishPacket } from 'aedes';

interface Persistence {
  storeRetained(packet: PublishPacket): Promise<void>;
}

/**
 * `aedes` reads ahead when it gives a new subscriber the retained messages. A live message can overtake
 * them, which would leave the subscriber with the older value. So each gets its payload as it leaves.
 */
export function sendNewestRetained(aedes: Aedes): void {
  const { persistence } = aedes as unknown as { persistence: Persistence };
  const newest = new Map<string, PublishPacket['payload']>();
  const store = persistence.storeRetained.bind(persistence);
  persistence.storeRetained = (packet) => {
    if (packet.payload.length > 0) newest.set(packet.topic, packet.payload);
    else newest.delete(packet.topic);
    return store(packet);
  };
  aedes.authorizeForward = (_client, packet) => {
    // What was queued for an absent client has a broker's id, and is its history.
    if (packet.retain && !packet.brokerId) packet.payload = newest.get(packet.topic) ?? Buffer.alloc(0);
    return packet;
  };
}
