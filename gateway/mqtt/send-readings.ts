import { deliver, type Sender } from '../store/deliver.js';
import { Backoff } from '../support/backoff.js';
import { sleep } from '../support/clock.js';
import { Holding } from '../uplinks/holding.js';
import { Rejected, type Send, settingAside } from '../uplinks/refusals.js';
import { Unauthorized } from '../uplinks/status.js';
import type { UplinkContext } from '../uplinks/uplink.js';
import { Refused, type Session } from './session.js';

const NOT_AUTHORIZED = 0x87;
/** Packet too large, and payload format invalid: offering it again cannot help. */
const FOR_GOOD = [0x95, 0x99];

/** Sends the log over each session of one uplink, and tells the kinds of refusal apart. */
export class ReadingSender {
  /** Stands until a reading is taken. Mosquitto hangs up after some refusals, which would hide the cause. */
  #refusal: Error | undefined;

  constructor(
    private readonly context: UplinkContext,
    /** What to do about a missing right. */
    private readonly cure: string,
  ) {}

  /** Ends by rejecting, with the session. `alongside` is other work that ends with it. */
  async run(session: Session, where: string, sender: Sender, alongside?: Promise<unknown>): Promise<never> {
    try {
      return await Promise.race([
        this.#send(session, where, sender),
        Promise.resolve(alongside).then(() => new Promise<never>(() => {})),
      ]);
    } catch (error) {
      throw this.#refusal ?? error;
    }
  }

  async #send(session: Session, where: string, sender: Sender): Promise<never> {
    const { cursor, status, clock } = this.context;
    const backoff = new Backoff(1000, 60_000);
    let blockedSeq = cursor.seq + 1;
    const send = settingAside(async (readings) => {
      await sender.send(readings).catch((error: unknown) => {
        throw error instanceof Refused && FOR_GOOD.includes(error.reasonCode)
          ? new Rejected(error.message)
          : error;
      });
      // A later reading being taken is no recovery while the oldest is still refused.
      if (!this.#refusal || readings.every(({ seq }) => seq > blockedSeq)) return;
      this.#refusal = undefined;
      backoff.reset();
      status.up(where);
    }, this.context);
    const sendAndSayUp: Send = (readings) =>
      send(readings).then(() => void (this.#refusal || status.up(where)));
    // It needs each answer before the next send.
    const holding =
      sender.window === 1
        ? new Holding(sendAndSayUp, sender.batchSize, this.context)
        : { send, idle: undefined };
    if (!this.#refusal) status.up(where);
    for (;;) {
      blockedSeq = cursor.read(1)[0]?.seq ?? cursor.seq + 1;
      try {
        await deliver(cursor, { ...sender, send: holding.send, idle: holding.idle }, session.signal);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
        // The cursor stays, so the reading is offered again until the broker takes it.
        this.#refusal =
          error.reasonCode === NOT_AUTHORIZED ? new Unauthorized(`${error.message} ${this.cure}`) : error;
        status.down(this.#refusal);
        await sleep(clock, backoff.nextMs(), session.signal);
      }
    }
  }
}
