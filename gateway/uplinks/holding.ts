import type { Reading } from '../../schemas/payloads.js';
import type { Hold } from '../store/cursor.js';
import { Backoff } from '../support/backoff.js';
import { sleep } from '../support/clock.js';
import type { Send } from './refusals.js';
import type { UplinkContext } from './uplink.js';

const SEARCHED_AT_ONCE = 200;
const LONGEST_PAUSE_MS = 300_000;
const MOST_NAMED = 5;

/** The receiver turns down one of the sensors in what was sent, until someone mends that. */
export class SensorRefused extends Error {
  /** `cause` is what the uplink reports if every sensor is turned down. */
  constructor(
    message: string,
    override readonly cause: Error = new Error(message),
  ) {
    super(message);
  }
}

/** Holds the readings of a sensor that the receiver turns down, sends the others, and catches up once it is mended. */
export class Holding {
  readonly #seen = new Set<string>();
  readonly #retries = new Map<string, { backoff: Backoff; dueMs: number }>();

  /** `offer` must be called once at a time. */
  constructor(
    private readonly offer: Send,
    private readonly batchSize: number,
    private readonly context: Pick<UplinkContext, 'cursor' | 'status' | 'clock' | 'feed' | 'id' | 'setAside'>,
  ) {
    this.#warn();
  }

  readonly send: Send = async (readings) => {
    const { cursor } = this.context;
    for (const { sensor } of readings) this.#seen.add(sensor);
    const isHeld = (sensor: string): boolean => cursor.holds.some((hold) => hold.sensor === sensor);
    const sensors = [...new Set(readings.map(({ sensor }) => sensor))];
    const of = (wanted: string[]): Reading[] => readings.filter(({ sensor }) => wanted.includes(sensor));
    const free = sensors.filter((sensor) => !isHeld(sensor));
    for (const sensor of sensors.filter(isHeld)) this.#hold(sensor, of([sensor]));
    // Still a turn of the event loop, or a long run of held readings would hold up the buses.
    if (free.length === 0) return sleep(this.context.clock, 0);
    const refusal = await this.#try(of(free));
    for (const sensor of refusal ? free : []) {
      const own = free.length === 1 ? refusal : await this.#try(of([sensor]));
      if (own) this.#hold(sensor, of([sensor]), own);
    }
  };

  readonly idle = async (signal: AbortSignal): Promise<void> => {
    const { cursor, clock } = this.context;
    const dueMsOf = ({ sensor }: Hold): number => this.#retries.get(sensor)?.dueMs ?? -Infinity;
    const [next] = cursor.holds.toSorted((a, b) => dueMsOf(a) - dueMsOf(b) || 0);
    const ms = next && dueMsOf(next) - clock.monotonicMs();
    if (next && !(Number(ms) > 0)) await this.#catchUp(next, signal);
    else await cursor.waitForMore(signal, ms === undefined ? undefined : { clock, ms });
  };

  async #catchUp(hold: Hold, signal: AbortSignal): Promise<void> {
    const { cursor, clock } = this.context;
    const { sensor, lastSeq } = hold;
    const page = cursor.read(SEARCHED_AT_ONCE, hold.afterSeq).filter(({ seq }) => seq <= lastSeq);
    const own = page.filter((reading) => reading.sensor === sensor);
    const batch = own.slice(0, this.batchSize);
    const refusal = batch.length > 0 ? await this.#try(batch) : await sleep(clock, 0, signal);
    // Retention may have shortened it meanwhile.
    const now = cursor.holds.find((each) => each.sensor === sensor);
    if (!now) return this.#warn();
    if (refusal) return this.#refused(now, refusal);
    const afterSeq = (own.length > batch.length ? batch : page).at(-1)?.seq ?? lastSeq;
    const count = Math.max(0, now.count - batch.length);
    this.#retries.delete(sensor);
    cursor.hold(sensor, afterSeq < lastSeq ? { ...now, afterSeq, count } : undefined);
    // Damage took them while they waited.
    if (afterSeq >= lastSeq && count > 0) cursor.drop(count);
    this.#warn();
  }

  #try(readings: Reading[]): Promise<SensorRefused | undefined> {
    return this.offer(readings).then(
      () => undefined,
      (error: unknown) => {
        if (error instanceof SensorRefused) return error;
        throw error;
      },
    );
  }

  #hold(sensor: string, readings: Reading[], refusal?: SensorRefused): void {
    const { cursor, feed, id, setAside } = this.context;
    const firstSeq = (readings[0]?.seq ?? 1) - 1;
    const before = cursor.holds.find((hold) => hold.sensor === sensor) ?? {
      sensor,
      afterSeq: firstSeq,
      lastSeq: firstSeq,
      count: 0,
      reason: '',
    };
    const uncovered = readings.filter(({ seq }) => seq > before.lastSeq || seq <= before.afterSeq);
    // An operator has asked for these again. A hold would take in all that lies between, too.
    for (const reading of uncovered.filter(({ seq }) => seq <= cursor.seq))
      setAside(reading, refusal?.message ?? before.reason);
    const added = uncovered.filter(({ seq }) => seq > cursor.seq);
    if (added.length === 0) return;
    const hold = {
      ...before,
      lastSeq: added.at(-1)?.seq ?? before.lastSeq,
      count: before.count + added.length,
    };
    cursor.hold(sensor, hold);
    if (!refusal) return;
    const message = `Uplink "${id}" does not take ${sensor}, whose readings wait in the store. ${refusal.message}`;
    feed.report({ type: 'readings-held', level: 'warn', message, uplink: id, sensor });
    this.#refused(hold, refusal);
  }

  #refused(hold: Hold, refusal: SensorRefused): void {
    const { cursor, clock, status } = this.context;
    const backoff = this.#retries.get(hold.sensor)?.backoff ?? new Backoff(1000, LONGEST_PAUSE_MS);
    this.#retries.set(hold.sensor, { backoff, dueMs: clock.monotonicMs() + backoff.nextMs() });
    if (hold.reason !== refusal.message) cursor.hold(hold.sensor, { ...hold, reason: refusal.message });
    this.#warn();
    if (
      this.#seen.size > 0 &&
      [...this.#seen].every((sensor) => cursor.holds.some((each) => each.sensor === sensor))
    )
      status.down(refusal.cause);
  }

  #warn(): void {
    const { holds } = this.context.cursor;
    const named =
      holds
        .slice(0, MOST_NAMED)
        .map(({ sensor }) => sensor)
        .join(', ') + (holds.length > MOST_NAMED ? ' and more' : '');
    this.context.status.warn('held', holds[0] && `The readings of ${named} wait. ${holds[0].reason}`);
  }
}
