import type { Started } from '../bus/measurement.js';
import type { Announcement } from '../sdi12/replies.js';

const FIRST_CRC_RETRY_MS = 60_000;
const LONGEST_PAUSE_MS = 6 * 3_600_000;

export interface UnfetchedStart {
  started: Started;
  /** `doubtful`: garbled, or not as usual. */
  announcement: 'sound' | 'doubtful' | 'none';
  /** What the sensor held before, if that could be read. */
  before: string | undefined;
  starts: number;
}

/** What the gateway has learnt about how one sensor behaves. Nothing is held against it for good. */
export class Behaviour {
  /** Once true, a failed CRC is a fault on the line, and never a reason to do without. */
  crcWorks = false;
  /** By command. */
  readonly announced = new Map<string, Announcement>();
  /** Of the last measurement taken alone: the start command, and everything after it. */
  timing: { startMs: number; finishMs: number; characters: number } | undefined;
  /** How many measurements in a row came back empty after others had used the bus. */
  abortsInARow = 0;
  /** For how long its last measurement kept every other job off the bus. */
  holdsBusMs = 0;
  /** When its identity was last read. */
  identifiedMs = -Infinity;
  /** Of the last measurement after which its identity was read. */
  provenValues: Record<string, number | null> | undefined;
  /** The data that it holds, and the count of its start commands at that time. */
  held: { raw: string; starts: number } | undefined;
  /** A start that reset its sums, and whose data are not yet in a reading. */
  unfetched: UnfetchedStart | undefined;
  #crcRetryMs = -Infinity;
  #crcFailures = 0;
  #overlapRetryMs = -Infinity;

  triesCrc(nowMs: number): boolean {
    return this.crcWorks || nowMs >= this.#crcRetryMs;
  }

  doWithoutCrc(nowMs: number): void {
    this.#crcRetryMs = nowMs + Math.min(FIRST_CRC_RETRY_MS * 4 ** this.#crcFailures++, LONGEST_PAUSE_MS);
  }

  /** Overlapping waits until a measurement taken alone has settled the timing and the CRC question. */
  overlaps(nowMs: number): boolean {
    return this.timing !== undefined && this.triesCrc(nowMs) === this.crcWorks && this.bearsTraffic(nowMs);
  }

  /** False for a while after traffic on the bus has aborted its measurement. */
  bearsTraffic(nowMs: number): boolean {
    return nowMs >= this.#overlapRetryMs;
  }

  measureAlone(nowMs: number): void {
    this.#overlapRetryMs = nowMs + LONGEST_PAUSE_MS;
  }
}
