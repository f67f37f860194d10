import type { Link } from '../links/link.js';
import type { Clock } from '../support/clock.js';
import { JobQueue, type Priority } from './job-queue.js';
import { Recorder, type Traffic } from './recorder.js';

export const DEFAULT_BUS_ID = 'main';

/** The one owner of a wire: whoever wants to talk on it queues a job here. */
export class Bus {
  readonly traffic: Traffic = {
    commands: 0,
    retries: 0,
    crcErrors: 0,
    echoes: 0,
    byAddress: new Map(),
    activeUntilMs: 0,
  };
  readonly queue: JobQueue;

  constructor(
    readonly id: string,
    readonly link: Link,
    readonly clock: Clock,
  ) {
    this.queue = new JobQueue(clock);
  }

  /**
   * `signal` withdraws the job while it waits. A job that has the bus is ended only by the link going down,
   * since a reply left half read would meet the next command.
   */
  run<T>(priority: Priority, job: (recorder: Recorder) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const turn = (): Promise<T> => {
      this.traffic.activeUntilMs = this.clock.monotonicMs();
      return job(new Recorder(this.id, this.link.line, this.clock, this.traffic));
    };
    return this.queue.run(priority, turn, signal);
  }
}
