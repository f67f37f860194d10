import type { Link } from '../links/link.js';
import type { Clock } from '../support/clock.js';
import { JobQueue, type Priority, type StepAside } from './job-queue.js';
import { Recorder, type Traffic } from './recorder.js';
import { StillMeasuring, UnderWay } from './under-way.js';

export const DEFAULT_BUS_ID = 'main';

/** The one owner of a wire: whoever wants to talk on it queues a job here. */
export class Bus {
  readonly traffic: Traffic = {
    commands: 0,
    retries: 0,
    crcErrors: 0,
    echoes: 0,
    byAddress: new Map(),
    starts: new Map(),
    activeUntilMs: 0,
  };
  readonly queue: JobQueue;
  readonly underWay = new UnderWay();

  constructor(
    readonly id: string,
    readonly link: Link,
    readonly clock: Clock,
  ) {
    this.queue = new JobQueue(clock);
  }

  /**
   * `signal` withdraws the job while it waits. A job that has the bus is ended only by the link going down,
   * since a reply left half read would meet the next command. One that addresses a sensor which is measuring
   * starts again when that has ended.
   */
  async run<T>(
    priority: Priority,
    job: (recorder: Recorder) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const turn = (stepAside: StepAside): Promise<T> => {
      this.traffic.activeUntilMs = this.clock.monotonicMs();
      return job(new Recorder(this.id, this.link.line, this.clock, this.traffic, this.underWay, stepAside));
    };
    for (;;) {
      try {
        return await this.queue.run(priority, turn, signal);
      } catch (error) {
        if (!(error instanceof StillMeasuring)) throw error;
        while (this.underWay.has(error.address)) await this.underWay.changed.wait(signal);
      }
    }
  }
}
