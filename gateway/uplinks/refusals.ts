import type { Reading } from '../../schemas/payloads.js';
import type { UplinkContext } from './uplink.js';

/** So many refusals in a row point to the set-up, not to the readings. */
const MOST_IN_A_ROW = 20;

/** The receiver will never take this. Which readings it means is found by halving. */
export class Rejected extends Error {}

export type Send = (readings: Reading[]) => Promise<void>;

/** Sets a reading aside that is refused for good, and goes on with the others. */
export function settingAside(
  send: Send,
  { setAside, document, cursor }: Pick<UplinkContext, 'setAside' | 'document' | 'cursor'>,
): Send {
  // Stored, or each reconnect and each restart would pass over as many again.
  const stored = document<number>('refused-in-a-row');
  let inARow = stored.read() ?? 0;
  const count = (refusals: number): void => {
    if (refusals !== inARow) stored.writeLater(refusals);
    inARow = refusals;
  };
  /** A later reading that is taken shows that the set-up is sound, and that those before it are at fault. */
  let soundUpTo = 0;
  const laterOneIsTaken = async (seq: number): Promise<boolean> => {
    if (seq < soundUpTo) return true;
    const newest = cursor.newest();
    if (!newest || newest.seq <= seq) return false;
    try {
      await send([newest]);
      soundUpTo = newest.seq;
    } catch (error) {
      if (!(error instanceof Rejected)) throw error;
    }
    return seq < soundUpTo;
  };
  const attempt: Send = async (readings) => {
    try {
      await send(readings);
      count(0);
    } catch (error) {
      if (!(error instanceof Rejected)) throw error;
      if (readings.length > 1) return byHalves(readings, attempt);
      if (inARow >= MOST_IN_A_ROW && !(await laterOneIsTaken(readings[0]?.seq ?? 0)))
        throw new Error(
          `Every reading is refused, so they are kept until the set-up is mended. ${error.message}`,
        );
      count(inARow + 1);
      for (const reading of readings) setAside(reading, error.message);
    }
  };
  return attempt;
}

export async function byHalves(readings: Reading[], send: Send): Promise<void> {
  await send(readings.slice(0, readings.length >> 1));
  await send(readings.slice(readings.length >> 1));
}
