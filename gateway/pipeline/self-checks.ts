import type { Diagnostics } from '../../schemas/acclima.js';
import { decodeSelfCheck, supplyWarning } from '../acclima/self-check.js';
import type { Priority } from '../bus/job-queue.js';
import { finishMeasurement, startMeasurement } from '../bus/measurement.js';
import type { PolledBus } from '../polling/polled-bus.js';
import { measurementSpec } from '../sdi12/commands.js';
import type { Registry } from '../sensors/registry.js';
import type { Sensor } from '../sensors/sensor.js';
import { about } from '../sensors/sensor.js';
import type { Documents, StoredDocument } from '../store/documents.js';
import { isoNow, sleep } from '../support/clock.js';
import { failedWith, GatewayError } from '../support/errors.js';
import type { Feed } from './feed.js';

const FIRST_LOOK_MS = 60_000;
/** A check that nobody asked for may not hold up the polls for longer. */
const LONGEST_SCHEDULED_S = 10;
const AFTER_FAILURE_MS = 3_000_000;
const VERIFY = measurementSpec('V', false);

/** Runs `aV!`, on request and on a schedule, into each sensor's `diagnostics`. */
export class SelfChecks {
  readonly #triedMs = new WeakMap<Sensor, number>();

  constructor(
    private readonly registry: Registry,
    private readonly feed: Feed,
    private readonly documents: Documents,
  ) {}

  /** A self-check is the probe's, so it moves with the probe. Call before the registry announces its sensors. */
  followSensors(): void {
    this.registry.changes$.subscribe((change) => {
      if (change.type !== 'placed') return;
      const { id } = change.sensor;
      const last = this.#stored(change.sensor).read();
      if (last) this.feed.publish('diagnostics', id, { ...last, gateway: this.feed.gatewayId, sensor: id });
      else if (this.feed.current('diagnostics', id)) this.feed.clear('diagnostics', id);
    });
  }

  async verify(
    polled: PolledBus,
    sensor: Sensor,
    priority: Priority,
    signal: AbortSignal,
  ): Promise<Diagnostics> {
    const { bus, discovery, settings } = polled;
    const page = await bus.run(
      priority,
      async (recorder) => {
        if (!sensor.confirmed) await discovery.expect(recorder, sensor);
        const started = await startMeasurement(recorder, sensor.address, VERIFY, {
          effort: priority === 'command' ? 'full' : 'quick',
        });
        if (priority !== 'command' && started.announced.seconds > LONGEST_SCHEDULED_S) {
          throw new GatewayError(
            'unsupported',
            `The self-check of ${sensor.id} takes too long to run unasked.`,
          );
        }
        const page = await finishMeasurement(recorder, started);
        // A self-check's values would not give a swap away.
        await discovery.expect(recorder, sensor);
        return page;
      },
      signal,
    );
    const check = decodeSelfCheck(page, sensor.rods !== undefined);
    const diagnostics = {
      ...sensor.stamp(this.feed.gatewayId),
      time: isoNow(bus.clock),
      ...check,
      supplyWarning: supplyWarning(check, settings.minVolts),
    };
    this.#stored(sensor).writeLater(diagnostics);
    this.feed.publish('diagnostics', sensor.id, diagnostics);
    if (check.ok === false) {
      const message = `${sensor.id} fails its self-check. ${check.errors.map((error) => `${error.message} ${error.action}`).join(' ')}`;
      this.feed.report({ type: 'sensor-fault', level: 'error', message, ...about(sensor) });
    }
    if (diagnostics.supplyWarning) {
      this.feed.report({
        type: 'supply-low',
        level: 'warn',
        message: `${sensor.id}: ${diagnostics.supplyWarning}`,
        ...about(sensor),
      });
    }
    return diagnostics;
  }

  /** Ends by rejecting, when `signal` aborts. */
  async runSchedule(polled: PolledBus, signal: AbortSignal): Promise<void> {
    const { bus, settings } = polled;
    const intervalMs = settings.verifyIntervalMs;
    if (intervalMs === undefined) return;
    await sleep(bus.clock, Math.min(FIRST_LOOK_MS, intervalMs), signal);
    for (
      ;
      ;
      await polled.poller.afterRound(signal, intervalMs < settings.intervalMs ? intervalMs : undefined)
    ) {
      for (const sensor of this.registry.onBus(bus.id)) {
        // With the round that is nearest to its time.
        if (
          !sensor.confirmed ||
          this.#ageMs(sensor, polled) + Math.min(settings.intervalMs, intervalMs) / 2 < intervalMs
        )
          continue;
        this.#triedMs.set(sensor, bus.clock.monotonicMs());
        await this.verify(polled, sensor, 'background', signal).catch((error: unknown) => {
          // The polls report a sensor that has stopped answering.
          if (!failedWith(error, 'no-response', 'bad-response', 'unsupported')) throw error;
          if (error.code !== 'unsupported' && sensor.rods)
            this.#triedMs.set(sensor, bus.clock.monotonicMs() - Math.max(0, intervalMs - AFTER_FAILURE_MS));
        });
      }
    }
  }

  #ageMs(sensor: Sensor, { bus: { clock } }: PolledBus): number {
    const triedMs = this.#triedMs.get(sensor);
    if (triedMs !== undefined) return clock.monotonicMs() - triedMs;
    const last = this.feed.current('diagnostics', sensor.id);
    return last ? Math.abs(clock.wallMs() - Date.parse(last.time)) : Infinity;
  }

  #stored(sensor: Sensor): StoredDocument<Diagnostics> {
    return this.documents.named(`diagnostics/${sensor.probe.key}`);
  }
}
