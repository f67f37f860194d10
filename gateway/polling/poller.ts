import { Subject } from 'rxjs';
import type { SensorEntry } from '../../schemas/config.js';
import type { Report } from '../../schemas/payloads.js';
import type { Bus } from '../bus/bus.js';
import type { Recorder } from '../bus/recorder.js';
import type { BusSettings } from '../config/bus-settings.js';
import { numberValues } from '../profiles/layout.js';
import { missingOn } from '../sensors/conflicts.js';
import type { Discovery } from '../sensors/discovery.js';
import type { Registry, SensorChange } from '../sensors/registry.js';
import { Sensor } from '../sensors/sensor.js';
import { failedWith } from '../support/errors.js';
import { Wakeup } from '../support/wakeup.js';
import { Delays } from './delays.js';
import { type Measurement, measureSensor } from './measure-sensor.js';
import { chooseOverlapping, measureOverlapped } from './overlap.js';
import { Schedule } from './schedule.js';
import { reportFailure, Search, type SearchReason } from './search.js';

interface Parts {
  bus: Bus;
  settings: BusSettings;
  registry: Registry;
  discovery: Discovery;
  report: Report;
}

/** One spell of polling, which lasts while the link is up. */
export interface Spell {
  signal: AbortSignal;
  /** Hears of an error in work that runs beside the rounds. */
  fail(error: unknown): void;
}

/** Polls the sensors of one bus in rounds. */
export class Poller {
  readonly measurements$ = new Subject<Measurement>();
  /** Wakes the work that rides along with rounds. */
  readonly busIsAwake = new Wakeup();
  readonly stats = { roundMs: null as number | null, rounds: 0, overruns: 0 };
  readonly #schedule: Schedule<Sensor | SensorEntry>;
  readonly #search: Search;
  readonly #delays: Delays;
  readonly #changed = new Wakeup();
  /** Those of the present round that have not had their turn. */
  #unmeasured = new Set<Sensor>();
  /** Those whose poll has begun and not ended, which for a long concurrent one outlasts the round. */
  readonly #polling = new Set<Sensor>();

  constructor(private readonly parts: Parts) {
    this.#search = new Search(parts);
    this.#delays = new Delays(parts.settings, parts.report);
    this.#schedule = new Schedule(parts.bus.clock, (item) =>
      item instanceof Sensor ? item.intervalMs : parts.settings.intervalMs,
    );
  }

  /** Ends by rejecting, when the spell's signal aborts. */
  async run(spell: Spell): Promise<never> {
    const { bus, registry } = this.parts;
    const subscription = registry.changes$.subscribe((change) => this.#follow(change));
    try {
      for (let first = true; ; first = false) {
        const sensors = registry.onBus(bus.id);
        const items = [
          ...sensors,
          ...missingOn(registry, bus.id).flatMap(({ entry }) => (entry.address ? entry : [])),
        ];
        const waitMs = this.#schedule.waitMs(items);
        const owed = sensors.filter((sensor) => sensor.state === 'due' && !this.#isMeasuring(sensor));
        if (!first && waitMs > 0 && owed.length === 0) {
          bus.queue.crowded = false;
          await this.#changed.wait(spell.signal, { clock: bus.clock, ms: Math.min(waitMs, 3_600_000) });
          continue;
        }
        // After an overrun, that round has been counted for it.
        const missed = !first && !bus.queue.crowded && this.#schedule.missesPoll(sensors);
        const scheduled = waitMs <= 0 ? this.#schedule.take(items) : [];
        const ready = this.#readyAmong(first ? items : scheduled, first, spell);
        const free = ready.filter((sensor) => !this.#isMeasuring(sensor));
        const beganMs = bus.clock.monotonicMs();
        await this.#round([...new Set([...free, ...owed])], spell);
        this.busIsAwake.wake();
        const overran = this.#schedule.waitMs(free) <= 0;
        bus.queue.crowded = overran;
        if (overran || missed || free.length < ready.length) this.stats.overruns++;
        if (free.length === 0) continue;
        this.stats.roundMs = Math.round(bus.clock.monotonicMs() - beganMs);
        this.stats.rounds++;
      }
    } finally {
      subscription.unsubscribe();
    }
  }

  /** Waits for the end of the next round. A bus with no sensors has none, so there its interval passes. */
  async afterRound(signal: AbortSignal, limitMs?: number): Promise<void> {
    const { bus, registry, settings } = this.parts;
    const isEmpty = registry.onBus(bus.id).length === 0;
    const ms = limitMs ?? (isEmpty ? settings.intervalMs : undefined);
    await this.busIsAwake.wait(signal, ms === undefined ? undefined : { clock: bus.clock, ms });
  }

  /** How long the longest-due sensor has been waiting for its poll. */
  get overdueMs(): number {
    return -this.#schedule.waitMs(this.parts.registry.onBus(this.parts.bus.id));
  }

  get warnings(): string[] {
    return this.#delays.among(this.parts.registry.onBus(this.parts.bus.id));
  }

  /** Out of turn, for a command. The measurement has gone into `measurements$` when this resolves. */
  measureNow(sensor: Sensor, signal: AbortSignal): Promise<Measurement> {
    const { bus, discovery, registry, report } = this.parts;
    const job = async (recorder: Recorder): Promise<Measurement> => {
      try {
        if (!sensor.confirmed) await discovery.expect(recorder, sensor);
        return this.#emit(
          await measureSensor({ recorder, sensor, sums: registry.sums }, 'full', () =>
            this.#hasCurrentToSpare(sensor),
          ),
        );
      } catch (error) {
        if (!failedWith(error, 'no-response', 'bad-response')) throw error;
        registry.note(sensor, 'doubted');
        reportFailure(report, sensor, error);
        throw error;
      }
    };
    return bus.run('command', job, signal);
  }

  /** Notes how many values came, which names the fields of an unknown sensor, and passes the measurement on. */
  #emit(measurement: Measurement): Measurement {
    const { sensor, results } = measurement;
    // It was replaced or forgotten while it measured, so its values are no place's.
    if (!this.parts.registry.sensors.includes(sensor)) return measurement;
    const { groups } = sensor;
    const counts = results.map(({ values }) => values.length);
    const byCommand = <T>(list: T[]): [string, T][] =>
      list.map((item, index) => [groups[index]?.command ?? '', item]);
    this.parts.registry.learn(sensor, {
      // A gap says nothing of how many values a group has.
      counts: {
        ...sensor.probe.counts,
        ...Object.fromEntries(byCommand(counts).filter((_, index) => !results[index]?.noData)),
      },
      numbers: Object.fromEntries(byCommand(numberValues(groups, counts))),
    });
    this.parts.registry.note(sensor, 'measured');
    this.#unmeasured.delete(sensor);
    this.#delays.note(sensor, () => this.#othersWaitFor(sensor), this.parts.bus.clock.monotonicMs());
    this.measurements$.next(measurement);
    sensor.behaviour.unfetched = undefined;
    this.parts.registry.sums.settle(sensor.probe);
    return measurement;
  }

  #isMeasuring(sensor: Sensor): boolean {
    return this.#polling.has(sensor) || this.parts.bus.underWay.has(sensor.address);
  }

  #othersWaitFor(sensor: Sensor): boolean {
    const others = this.#othersBeside(sensor).filter(({ status }) => status !== 'offline');
    return (
      others.some((other) => other.state === 'due' || this.#unmeasured.has(other)) ||
      this.#schedule.waitMs(others) < 0
    );
  }

  /** Room is always kept for the hungriest of the others, since they measure without asking. */
  #hasCurrentToSpare(sensor: Sensor): boolean {
    const { bus, settings } = this.parts;
    const hungriestMa = Math.max(0, ...this.#othersBeside(sensor).map(({ currentMa }) => currentMa));
    return bus.underWay.drawMa + sensor.currentMa + hungriestMa <= (settings.budgetMa ?? -1);
  }

  #othersBeside(sensor: Sensor): Sensor[] {
    return this.parts.registry.onBus(this.parts.bus.id).filter((other) => other !== sensor);
  }

  #follow(change: SensorChange): void {
    if (change.type !== 'removed' && change.sensor.bus === this.parts.bus.id)
      this.#schedule.followInterval(change.sensor);
    this.#changed.wake();
  }

  /** The sensors that can be measured now. A search begins for each of the others. */
  #readyAmong(due: (Sensor | SensorEntry)[], first: boolean, spell: Spell): Sensor[] {
    for (const item of due) {
      const sensor = item instanceof Sensor ? item : undefined;
      if (sensor?.confirmed) continue;
      if (sensor) this.parts.registry.note(sensor, 'round');
      this.#seek(sensor?.probe.movingTo, first ? 'start' : 'offline', spell);
      this.#seek(item.address, first ? 'start' : sensor?.status === 'online' ? 'doubt' : 'offline', spell);
    }
    return due.filter((item): item is Sensor => item instanceof Sensor && item.confirmed);
  }

  #seek(address: string | undefined, reason: SearchReason, { signal, fail }: Spell): void {
    if (address !== undefined) this.#search.at(address, reason, signal).catch(fail);
  }

  async #round(sensors: Sensor[], spell: Spell): Promise<void> {
    const { bus, settings } = this.parts;
    sensors.sort((a, b) => (a.address < b.address ? -1 : 1));
    this.#unmeasured = new Set(sensors);
    const pending = chooseOverlapping(sensors, settings.budgetMa, bus.clock.monotonicMs());
    const alone = sensors.filter((sensor) => !pending.includes(sensor));
    const unable = new Set<Sensor>();
    const spareMa = (): number =>
      Math.max((settings.budgetMa ?? 0) - bus.underWay.drawMa, ...pending.map(({ currentMa }) => currentMa));
    const overlap = (recorder: Recorder): Promise<void> =>
      measureOverlapped(recorder, pending, spareMa(), {
        measured: (measurement) => this.#emit(measurement),
        failed(sensor, isUnable) {
          alone.push(sensor);
          if (isUnable) unable.add(sensor);
        },
        isHere: (sensor) => this.#isHere(sensor) && !this.#isMeasuring(sensor),
        shouldYield: () => bus.queue.someoneWaits,
      });
    while (pending.length > 0) await bus.run('poll', overlap, spell.signal);
    for (const sensor of alone) {
      const polled = this.#poll(sensor, spell).then((measured) => {
        if (measured && unable.has(sensor)) sensor.behaviour.measureAlone(bus.clock.monotonicMs());
      });
      await this.#untilBusIsFree(sensor, polled.catch(spell.fail), spell.signal);
    }
  }

  /** Waits until a poll has ended, or has left the bus to the others. */
  async #untilBusIsFree(sensor: Sensor, polled: Promise<void>, signal: AbortSignal): Promise<void> {
    const { underWay } = this.parts.bus;
    this.#polling.add(sensor);
    void polled.then(() => {
      this.#polling.delete(sensor);
      underWay.changed.wake();
      this.#changed.wake();
    });
    while (this.#polling.has(sensor) && !underWay.has(sensor.address)) await underWay.changed.wait(signal);
    signal.throwIfAborted();
  }

  /** A job that ran since the round began may have put the sensor in doubt, or moved it. It is then owed its reading. */
  #isHere(sensor: Sensor): boolean {
    const { bus, registry } = this.parts;
    registry.note(sensor, 'round');
    return sensor.confirmed && registry.onBus(bus.id).includes(sensor);
  }

  /** True if it gave a measurement. */
  async #poll(sensor: Sensor, spell: Spell): Promise<boolean> {
    const { bus, registry, report } = this.parts;
    const job = async (recorder: Recorder): Promise<boolean> => {
      if (!this.#isHere(sensor)) return false;
      // A first silence gets one break's worth of tries here, and the rest where it delays nobody.
      this.#emit(
        await measureSensor(
          { recorder, sensor, sums: registry.sums },
          sensor.state === 'due' ? 'full' : 'quick',
          () => this.#hasCurrentToSpare(sensor),
        ),
      );
      return true;
    };
    try {
      return await bus.run('poll', job, spell.signal);
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response', 'unsupported')) throw error;
      registry.note(sensor, error.code === 'no-response' ? 'missed' : 'failed');
      if (sensor.state === 'failing') reportFailure(report, sensor, error);
      // Garbled replies may come from a second sensor, which the identity will show.
      if (error.code !== 'unsupported') this.#seek(sensor.address, 'doubt', spell);
      return false;
    }
  }
}
