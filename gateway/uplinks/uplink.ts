import type { Reading } from '../../schemas/payloads.js';
import type { Dispatcher } from '../commands/dispatcher.js';
import type { Feed } from '../pipeline/feed.js';
import type { Units } from '../profiles/display.js';
import type { Cursor } from '../store/cursor.js';
import type { StoredDocument } from '../store/documents.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import type { UplinkStatus } from './status.js';

/** All that an uplink may use of the gateway. */
export interface UplinkContext {
  id: string;
  feed: Feed;
  cursor: Cursor;
  dispatcher: Dispatcher;
  status: UplinkStatus;
  clock: Clock;
  logger: Logger;
  units: Units | undefined;
  /** What the sensor that has or had this id is called now. */
  currentId(id: string): string;
  /** Counts and reports a reading that the receiver refuses for good. It stays in the store. */
  setAside(reading: Reading, reason: string): void;
  /** A stored value of this uplink's own. */
  document<T>(name: string): StoredDocument<T>;
  /** What follows `prefix` in the names of those values. */
  documentsUnder(prefix: string): string[];
}

/** Runs until `stop` aborts, then resolves within two seconds. It reports failures to `status` and goes on. */
export type RunUplink<C> = (config: C, context: UplinkContext, stop: AbortSignal) => Promise<void>;
