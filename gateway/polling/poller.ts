import type { SensorEntry } from '../../schemas/config.js';
import type { Report } from '../../schemas/payloads.js';
import type { Bus } from '../bus/bus.js';
import { type Effort, FULL_SENDS, quickSends, type Recorder, silenceAt } from '../bus/recorder.js';
import type { BusSettings } from '../config/bus-settings.js';
import { numberValues } from '../profiles/layout.js';
import type { Discovery } from '../sensors/discovery.js';
import { about, type Registry, type SensorChange } from '../sensors/registry.js';
import { Sensor } from '../sensors/sensor.js';
import { failedWith, type GatewayError } from '../support/errors.js';
import { Wakeup } from '../support/wakeup.js';
import { type Measurement, measureSensor } from './measure-sensor.js';
import { chooseOverlapping, measureOverlapped } from './overlap.js';
import { Schedule } from './schedule.js';

interface Parts {
  bus: Bus;
  settings: BusSettings;
  registry: Registry;
  discovery: Discovery;
  report: Report;
  deliver(measurement: Measurement): void;
}

type SeekReason = 'start' | 'doubt' | 'offline';
type Seek = (address: string, reason: SeekReason) => void;

/** Polls the sensors of one bus in rounds, for as long as its link stays up. */
export class Poller {
  readonly stats = { roundMs: null as number | null, rounds: 0, overruns: 0 };
  readonly #schedule: Schedule<Sensor | SensorEntry>;
  readonly #changed = new Wakeup();
  /** Sensors whose round is still to be made up for, once they are identified. */
  readonly #owed = new Set<Sensor>();
  /** Sensors that failed their last poll. */
  readonly #failing = new WeakSet<Sensor>();
  readonly #seeking = new Set<string>();
  readonly #reportedMissing = new Set<SensorEntry>();

  constructor(private readonly parts: Parts) {
    this.#schedule = new Schedule(parts.bus.clock, (item) =>
      item instanceof Sensor ? item.intervalMs : parts.settings.intervalMs,
    );
  }

  /** Ends by rejecting, when `signal` aborts. `fail` hears of an error in work that runs beside the rounds. */
  async run(signal: AbortSignal, fail: (error: unknown) => void): Promise<never> {
    const { bus, registry } = this.parts;
    const subscription = registry.changes$.subscribe((change) => this.#follow(change));
    const seek: Seek = (address, reason) => void this.#seek(address, reason, signal).catch(fail);
    try {
      for (let first = true; ; first = false) {
        const items = [
          ...registry.onBus(bus.id),
          ...registry.unbound(bus.id).filter(({ address }) => address),
        ];
        const waitMs = this.#schedule.waitMs(items);
        // One that was forgotten, or found on another bus, is owed nothing here.
        for (const sensor of this.#owed) if (!items.includes(sensor)) this.#owed.delete(sensor);
        const madeUp = [...this.#owed].filter((sensor) => sensor.confirmed);
        if (!first && waitMs > 0 && madeUp.length === 0) {
          bus.queue.crowded = false;
          await this.#changed.wait(signal, { clock: bus.clock, ms: Math.min(waitMs, 3_600_000) });
          continue;
        }
        const scheduled = waitMs <= 0 ? this.#schedule.take(items) : [];
        const due = first ? items : scheduled;
        for (const item of due) {
          if (item instanceof Sensor && item.confirmed) continue;
          if (item instanceof Sensor) this.#owed.add(item);
          if (item instanceof Sensor && item.binding.movingTo)
            seek(item.binding.movingTo, first ? 'start' : 'offline');
          if (item.address)
            seek(
              item.address,
              first ? 'start' : item instanceof Sensor && item.status === 'online' ? 'doubt' : 'offline',
            );
        }
        const ready = due.filter((item): item is Sensor => item instanceof Sensor && item.confirmed);
        const beganMs = bus.clock.monotonicMs();
        await this.#round([...new Set([...ready, ...madeUp])], signal, seek);
        if (ready.length > 0)
          this.#count(bus.clock.monotonicMs() - beganMs, this.#schedule.waitMs(ready) <= 0);
      }
    } finally {
      subscription.unsubscribe();
    }
  }

  /** How long the longest-due sensor has been waiting for its poll. */
  get overdueMs(): number {
    return -this.#schedule.waitMs(this.parts.registry.onBus(this.parts.bus.id));
  }

  /** Notes how many values came, which names the fields of an unknown sensor, and passes the measurement on. */
  accept(measurement: Measurement): Measurement {
    const { sensor, results } = measurement;
    const { groups } = sensor;
    const byCommand = <T>(list: T[]): Record<string, T> =>
      Object.fromEntries(list.map((item, index) => [groups[index]?.command, item]));
    const counts = results.map(({ values }) => values.length);
    this.parts.registry.update(sensor, {
      // A gap says nothing of how many values a group has.
      counts: {
        ...sensor.binding.counts,
        ...Object.fromEntries(
          Object.entries(byCommand(counts)).filter((_, index) => !results[index]?.noData),
        ),
      },
      numbers: byCommand(numberValues(groups, counts)),
    });
    this.#failing.delete(sensor);
    return measurement;
  }

  #follow(change: SensorChange): void {
    if (change.type === 'removed' || change.sensor.bus !== this.parts.bus.id) return;
    const { sensor } = change;
    if (change.type === 'status' && sensor.status === 'online') this.#owed.add(sensor);
    if (change.type === 'info') this.#schedule.followInterval(sensor);
    this.#changed.wake();
  }

  #count(roundMs: number, overran: boolean): void {
    this.stats.roundMs = Math.round(roundMs);
    this.stats.rounds++;
    if (overran) this.stats.overruns++;
    this.parts.bus.queue.crowded = overran;
  }

  async #round(sensors: Sensor[], signal: AbortSignal, seek: Seek): Promise<void> {
    const { bus, settings, deliver } = this.parts;
    const retries = new Set(sensors.filter((sensor) => this.#owed.delete(sensor)));
    sensors.sort((a, b) => (a.address < b.address ? -1 : 1));
    const pending = chooseOverlapping(sensors, settings.budgetMa, bus.clock.monotonicMs());
    const alone = sensors.filter((sensor) => !pending.includes(sensor));
    const unable = new Set<Sensor>();
    const overlap = (recorder: Recorder): Promise<void> =>
      measureOverlapped(recorder, pending, settings.budgetMa ?? 0, {
        measured: (measurement) => deliver(this.accept(measurement)),
        failed(sensor, isUnable) {
          alone.push(sensor);
          if (isUnable) unable.add(sensor);
        },
        isHere: (sensor) => this.#isHere(sensor),
        shouldYield: () => bus.queue.someoneWaits,
      });
    while (pending.length > 0) await bus.run('poll', overlap, signal);

    for (const sensor of alone) {
      // A first silence gets one break's worth of tries here, and the rest where it delays nobody.
      const effort: Effort = retries.has(sensor) && !this.#failing.has(sensor) ? 'full' : 'quick';
      try {
        await bus.run('poll', (recorder) => this.#poll(recorder, sensor, effort), signal);
        if (unable.has(sensor)) sensor.behaviour.measureAlone(bus.clock.monotonicMs());
      } catch (error) {
        if (!failedWith(error, 'no-response', 'bad-response', 'unsupported')) throw error;
        const tryAgain = error.code === 'no-response' && !retries.has(sensor);
        if (tryAgain) this.#owed.add(sensor);
        else this.#reportFailure(sensor, error);
        // Garbled replies may come from a second sensor, which the identity will show.
        if (error.code !== 'unsupported') sensor.identifiedMs = undefined;
        if (tryAgain) seek(sensor.address, 'doubt');
      }
    }
  }

  /** A job that ran since the round began may have put the sensor in doubt, or moved it. */
  #isHere(sensor: Sensor): boolean {
    return sensor.confirmed && sensor.bus === this.parts.bus.id;
  }

  async #poll(recorder: Recorder, sensor: Sensor, effort: Effort): Promise<void> {
    if (this.#isHere(sensor)) {
      this.parts.deliver(this.accept(await measureSensor(recorder, sensor, effort)));
    } else {
      this.#owed.add(sensor);
    }
  }

  #reportFailure(sensor: Sensor, { code, message }: GatewayError): void {
    this.#failing.add(sensor);
    this.parts.report({
      type: 'measurement-failed',
      level: 'warn',
      message: `${sensor.id}: ${message}`,
      code,
      ...about(sensor),
    });
  }

  /** Looks for whoever is at an address: with all the standard's tries, a break a step, or once if it is offline. */
  async #seek(address: string, reason: SeekReason, signal: AbortSignal): Promise<void> {
    const { bus, registry, discovery, report } = this.parts;
    if (this.#seeking.has(address)) return;
    this.#seeking.add(address);
    try {
      const steps = reason === 'offline' ? 1 : FULL_SENDS / quickSends(bus.link.line);
      for (let step = 0; step < steps; step++) {
        const { kind } = await discovery.examine(address, {
          priority: reason === 'start' && step === 0 ? 'poll' : 'background',
          signal,
        });
        if (kind === 'sensor' || kind === 'collision') return;
        if (kind !== 'empty') break;
      }
    } finally {
      this.#seeking.delete(address);
    }
    const error = silenceAt(bus.id, address);
    for (const sensor of registry
      .onBus(bus.id)
      .filter((each) => each.address === address && !each.confirmed)) {
      if (sensor.status === 'online') this.#reportFailure(sensor, error);
      this.#owed.delete(sensor);
      registry.setOffline(sensor, error.message);
    }
    for (const entry of registry.unbound(bus.id)) {
      if (entry.address !== address || this.#reportedMissing.has(entry)) continue;
      this.#reportedMissing.add(entry);
      report({
        type: 'sensor-missing',
        level: 'warn',
        message: error.message,
        bus: bus.id,
        address,
        sensor: entry.name,
      });
    }
  }
}
