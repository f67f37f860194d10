import type { Reading } from '../../schemas/payloads.js';
import type { UplinkContext } from './uplink.js';

/** So many refusals in a row point to the set-up, not to the readings. */
const MOST_IN_A_ROW = 20;

/** The receiver will never take this. Where it does not say which `readings` it means, they are found by halving. */
export class Rejected extends Error {
  constructor(
    message: string,
    readonly readings?: Reading[],
  ) {
    super(message);
  }
}

export type Send = (readings: Reading[]) => Promise<void>;

/** Sets a reading aside that is refused for good, and goes on with the others. */
export function settingAside(send: Send, { setAside }: Pick<UplinkContext, 'setAside'>): Send {
  let inARow = 0;
  const attempt: Send = async (readings) => {
    try {
      await send(readings);
      inARow = 0;
    } catch (error) {
      if (!(error instanceof Rejected)) throw error;
      const refused = error.readings ?? (readings.length === 1 ? readings : undefined);
      if (!refused) {
        await attempt(readings.slice(0, readings.length >> 1));
        return attempt(readings.slice(readings.length >> 1));
      }
      if (refused.length < readings.length) inARow = 0;
      else inARow += refused.length;
      if (inARow > MOST_IN_A_ROW) {
        throw new Error(
          `Every reading is refused, so they are kept until the set-up is mended. ${error.message}`,
        );
      }
      for (const reading of refused) setAside(reading, error.message);
    }
  };
  return attempt;
}
