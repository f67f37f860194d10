import { type DoneCallback, type IStore, type Packet, type PacketCallback, Store } from 'mqtt';

type Id = Pick<Packet, 'messageId'>;

/** The few packets in flight. The library's own Map keeps each alive until a full collection, which slows a long drain. */
export class PacketStore implements IStore {
  readonly #packets: Packet[] = [];

  put(packet: Packet, done?: DoneCallback): this {
    const at = this.#indexOf(packet);
    this.#packets[at < 0 ? this.#packets.length : at] = packet;
    done?.();
    return this;
  }

  get(id: Id, done: PacketCallback): this {
    const packet = this.#packets[this.#indexOf(id)];
    done(packet ? undefined : new Error('missing packet'), packet);
    return this;
  }

  del(id: Id, done: PacketCallback): this {
    return this.get(id, (error, packet) => {
      if (packet) this.#packets.splice(this.#indexOf(id), 1);
      done(error, packet);
    });
  }

  /** What to send again on connecting. A connection is never resumed, so there is nothing. */
  createStream(): ReturnType<IStore['createStream']> {
    return new Store().createStream();
  }

  close(done?: DoneCallback): void {
    done?.();
  }

  #indexOf({ messageId }: Id): number {
    return this.#packets.findIndex((packet) => packet.messageId === messageId);
  }
}
