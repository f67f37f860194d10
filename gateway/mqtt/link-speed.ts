/** A cellular link at its worst, until more has been seen. */
const SLOWEST_BYTES_PER_MS = 2;
/** A message this large fills the link, so its time shows the link's speed. A smaller one shows only the least that it is. */
export const FILLING_BYTES = 4000;

/** How fast a link carries data, from the times of its acknowledgements. */
export class LinkSpeed {
  bytesPerMs = SLOWEST_BYTES_PER_MS;
  #delivered = 0;

  /** Call on sending; call the result on the acknowledgement. */
  sending(bytes: number, sentMs: number): (nowMs: number) => void {
    const before = this.#delivered;
    return (nowMs) => {
      this.#delivered += bytes;
      const speed = (this.#delivered - before) / Math.max(nowMs - sentMs, 0.1);
      this.bytesPerMs = bytes >= FILLING_BYTES ? speed : Math.max(this.bytesPerMs, speed);
    };
  }
}
