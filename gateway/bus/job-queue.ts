import type { Clock } from '../support/clock.js';

/** From most to least urgent. `long` is a step of long work that someone waits for. */
const PRIORITIES = ['command', 'poll', 'long', 'background'] as const;
export type Priority = (typeof PRIORITIES)[number];

/** Background work also finds a sensor again that missed a reply, so long work must not shut it out. */
const MOST_LONG_IN_A_ROW = 20;

/** Lets others have the bus until `wait` settles, and then takes it back. */
export type StepAside = (wait: Promise<void>) => Promise<void>;

/** Gives the bus to one job at a time. */
export class JobQueue {
  /** Set while polling alone fills the bus. Background work then gets a share instead of idle time. */
  crowded = false;
  readonly #waiting: Record<Priority, (() => void)[]> = {
    command: [],
    poll: [],
    long: [],
    background: [],
  };
  #last: Priority = 'background';
  #longInARow = 0;
  #pollRanLast = false;
  #busy = false;

  constructor(private readonly clock: Clock) {}

  get busy(): boolean {
    return this.#busy;
  }

  /** Whether a job waits that long polling work should make room for. */
  get someoneWaits(): boolean {
    return this.#waiting.command.length > 0 || this.#waiting.long.length > 0;
  }

  /** An abort takes a waiting job out of the queue; a running job watches the signal itself. */
  async run<T>(
    priority: Priority,
    job: (stepAside: StepAside) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    await this.#turn(priority, signal);
    try {
      return await job((wait) => {
        this.#scheduleNext();
        return wait.finally(() => this.#turn(priority));
      });
    } finally {
      this.#scheduleNext();
    }
  }

  #turn(priority: Priority, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const waiting = this.#waiting[priority];
      const withdraw = (): void => {
        waiting.splice(waiting.indexOf(start), 1);
        reject(signal?.reason);
      };
      const start = (): void => {
        signal?.removeEventListener('abort', withdraw);
        resolve();
      };
      signal?.addEventListener('abort', withdraw, { once: true });
      waiting.push(start);
      if (!this.#busy) this.#scheduleNext();
    });
  }

  #scheduleNext(): void {
    this.#busy = true;
    // One turn of the event loop lets whoever awaited the last job queue its next step first.
    this.clock.after(0, () => {
      const priority = this.#pick();
      const start = priority && this.#waiting[priority].shift();
      if (!priority || !start) {
        this.#busy = false;
        return;
      }
      this.#last = priority;
      if (priority !== 'command') this.#pollRanLast = priority === 'poll';
      if (priority === 'long') this.#longInARow++;
      if (priority === 'background') this.#longInARow = 0;
      start();
    });
  }

  /** No kind of work can shut another out, and a poll waits for one step of slower work at most. */
  #pick(): Priority | undefined {
    const has = (priority: Priority): boolean => this.#waiting[priority].length > 0;
    if (has('command') && this.#last !== 'command') return 'command';
    const backgroundTurn = has('background') && this.#longInARow >= (this.crowded ? 1 : MOST_LONG_IN_A_ROW);
    const low = has('long') && !backgroundTurn ? 'long' : 'background';
    const lowHasShare = has(low) && (has('long') || this.crowded);
    if (has('poll')) return this.#pollRanLast && lowHasShare ? low : 'poll';
    return lowHasShare ? low : PRIORITIES.find(has);
  }
}
