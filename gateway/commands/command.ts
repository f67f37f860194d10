import type { Waveform } from '../../schemas/acclima.js';
import type { CommandName, DataOf, Progress, RequestOf } from '../../schemas/commands.js';
import type { Feed } from '../pipeline/feed.js';
import type { ReadingPipeline } from '../pipeline/readings.js';
import type { SelfChecks } from '../pipeline/self-checks.js';
import type { PolledBus } from '../polling/polled-bus.js';
import type { Registry } from '../sensors/registry.js';
import type { Journal } from '../store/journal.js';
import type { ReadingReader } from '../store/reading-reader.js';
import type { Clock } from '../support/clock.js';
import type { Zones } from '../zones/zones.js';
import type { AuditTrail } from './audit-trail.js';

export interface Resendable {
  id: string;
  /** Queues these readings, or else those that it refused, and says how many that is. */
  resend(range?: [fromSeq: number, toSeq: number]): number;
}

/** What commands may use of the gateway. */
export interface Services {
  clock: Clock;
  feed: Feed;
  registry: Registry;
  buses: PolledBus[];
  pipeline: ReadingPipeline;
  selfChecks: SelfChecks;
  zones: Pick<Zones, 'byId' | 'settings' | 'followSettings'>;
  reader: ReadingReader;
  waveforms: Journal<Waveform>;
  audit: AuditTrail;
  uplinks: Resendable[];
  rawAllowed: boolean;
}

/** One run of a command. */
export interface Call extends Services {
  /** Aborts on `cancel`, on expiry while waiting for the bus, and when the gateway stops. */
  signal: AbortSignal;
  /** Call freely: reports are thinned out. `points` is asked only for a report that is sent. */
  progress(done: number, total: number, points?: () => Pick<Progress, 'timePs' | 'amplitude'>): void;
  /** For a command that reads the store: lets the buses have their turn. */
  pause(): Promise<void>;
  /** How large a reply the link that asked takes without holding up its readings. */
  maxReplyBytes(): number;
  /** Stores which sensor the command works on, so that its outcome can be found after a crash. */
  noteSubject(probeKey: string): void;
  /** Cancels other running commands with this id. False if there are none. */
  cancelOthers(id: string | number): boolean;
}

/** Rejects with a `GatewayError` for an error reply. */
export type Handler<N extends CommandName> = (
  request: RequestOf<N>,
  call: Call,
) => Promise<DataOf<N>> | DataOf<N>;
