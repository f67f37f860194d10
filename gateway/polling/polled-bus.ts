import { filter, firstValueFrom, fromEvent, type Observable, takeUntil } from 'rxjs';
import type { BusHealth, Report } from '../../schemas/payloads.js';
import type { Bus } from '../bus/bus.js';
import type { BusSettings } from '../config/bus-settings.js';
import { DEAF_MS } from '../sdi12/timing.js';
import { conflictsOn, describeEntry, missingOn } from '../sensors/conflicts.js';
import { Discovery } from '../sensors/discovery.js';
import type { Registry } from '../sensors/registry.js';
import { sleep } from '../support/clock.js';
import { failedWith } from '../support/errors.js';
import { sharedController, withAnySignal } from '../support/signals.js';
import { keepWatch, scanRepeatedly } from './background-scan.js';
import type { Measurement } from './measure-sensor.js';
import { Poller } from './poller.js';

const COMMISSIONING_MS = 3_600_000;
const STUCK_MS = 120_000;
const SILENCE_CHECK_MS = 5000;
const FIRST_SILENCE_LIMIT_MS = 30_000;
const LONGEST_SILENCE_LIMIT_MS = 3_600_000;

export interface PolledBusParts {
  bus: Bus;
  settings: BusSettings;
  registry: Registry;
  report: Report;
  onRequestOnly?: boolean;
  everyBus(): PolledBus[];
  /** More work for as long as the link is up. It ends by rejecting, when the signal aborts. */
  alongside(polled: PolledBus, signal: AbortSignal): Promise<void>;
  /** Hears of a fault in the gateway itself. The bus is restarted after it. */
  onBug(error: unknown): void;
}

/** One bus at work: while its link is up, polls, scans and watches. */
export class PolledBus {
  readonly bus: Bus;
  readonly settings: BusSettings;
  readonly discovery: Discovery;
  readonly poller: Poller;
  #commissioningUntilMs = 0;
  #silenceLimitMs = FIRST_SILENCE_LIMIT_MS;

  constructor(private readonly parts: PolledBusParts) {
    const { bus, settings, registry, report, everyBus } = parts;
    this.bus = bus;
    this.settings = settings;
    this.discovery = new Discovery(bus, settings, registry, report, () =>
      everyBus().map(({ discovery }) => discovery),
    );
    this.poller = new Poller({ ...parts, discovery: this.discovery });
  }

  get measurements$(): Observable<Measurement> {
    return this.poller.measurements$;
  }

  /** Someone may be adding probes, so the factory address is watched closely for a while. */
  expectNewProbes(): void {
    this.#commissioningUntilMs = this.bus.clock.monotonicMs() + COMMISSIONING_MS;
    this.poller.busIsAwake.wake();
  }

  /** Resolves when `stop` has aborted and the link is closed. */
  async run(stop: AbortSignal): Promise<void> {
    const { link, clock } = this.bus;
    this.expectNewProbes();
    const reporting = link.state$.subscribe(() => this.#reportLink());
    const linkClosed = link.run(stop);
    const up$ = link.state$.pipe(
      filter(({ state }) => state === 'up'),
      takeUntil(fromEvent(stop, 'abort')),
    );
    while (!stop.aborted && (await firstValueFrom(up$, { defaultValue: undefined }))) {
      try {
        await this.#work();
      } catch (error) {
        if (!stop.aborted && !failedWith(error, 'link-down')) this.parts.onBug(error);
      }
      await sleep(clock, 250, stop).catch(() => {});
    }
    await linkClosed;
    reporting.unsubscribe();
  }

  /** There is work, and none is being done. Silent sensors and a link that is down are not this: a restart would not help. */
  get isStuck(): boolean {
    const { link, queue, traffic, clock } = this.bus;
    return (
      link.isUp &&
      clock.monotonicMs() - traffic.activeUntilMs > STUCK_MS &&
      (queue.busy || this.poller.overdueMs > STUCK_MS)
    );
  }

  health(): BusHealth {
    const { bus, registry } = this.parts;
    const link = bus.link.state$.value;
    const { commands, retries, crcErrors } = bus.traffic;
    const sensors = registry.onBus(bus.id);
    const warnings = [
      ...conflictsOn(registry, bus.id).map(({ message }) => message),
      ...this.poller.warnings,
      ...sensors
        .filter(({ state }) => state === 'failing')
        .map(({ id }) => `${id} answers, but gives no readings. The measurement-failed events tell why.`),
    ];
    return {
      link: link.state === 'up' ? 'up' : 'down',
      ...(link.state === 'down' && { error: link.error }),
      ...this.poller.stats,
      commands,
      retries,
      crcErrors,
      sensorsOnline: sensors.filter(({ status }) => status === 'online').length,
      sensorsOffline: sensors.filter(({ status }) => status === 'offline').length,
      missing: missingOn(registry, bus.id).map(describeEntry),
      collisions: [...this.discovery.collisions],
      ...(warnings.length > 0 && { warnings }),
      adapterAddress: bus.link.settings.ownAddress,
    };
  }

  async #work(): Promise<void> {
    const parts = {
      ...this.parts,
      discovery: this.discovery,
      poller: this.poller,
      expectsNewProbes: () => this.bus.clock.monotonicMs() < this.#commissioningUntilMs,
    };
    const failed = sharedController();
    const fail = (error: unknown): void => failed.abort(error);
    await withAnySignal([this.bus.link.line.signal, failed.signal], async (signal) => {
      // A sensor that was being moved when the gateway went down may still be in its deaf second.
      if (parts.registry.onBus(this.bus.id).some(({ probe }) => probe.movingTo))
        await sleep(this.bus.clock, DEAF_MS, signal);
      const unasked = (): Promise<void>[] => [
        this.poller.run({ signal, fail }),
        scanRepeatedly(parts, signal),
        keepWatch(parts, signal),
        this.parts.alongside(this, signal),
      ];
      const loops = [
        ...(parts.onRequestOnly ? [] : unasked()),
        this.#reopenWhenSilent(signal),
        this.#checkEcho(signal),
      ];
      await Promise.all(loops.map((loop) => loop.catch(fail)));
      signal.throwIfAborted();
    });
  }

  /** A hung adapter or a half-open socket raises no error. It shows only as every sensor falling silent. */
  async #reopenWhenSilent(signal: AbortSignal): Promise<void> {
    const { bus, registry } = this.parts;
    for (let silentMs = 0; silentMs < this.#silenceLimitMs; silentMs += SILENCE_CHECK_MS) {
      await sleep(bus.clock, SILENCE_CHECK_MS, signal);
      const sensors = registry.onBus(bus.id);
      const answering =
        sensors.some(({ status }) => status !== 'offline') || this.discovery.collisions.size > 0;
      if (answering) this.#silenceLimitMs = FIRST_SILENCE_LIMIT_MS;
      if (answering || sensors.length === 0) silentMs = 0;
    }
    this.#silenceLimitMs = Math.min(4 * this.#silenceLimitMs, LONGEST_SILENCE_LIMIT_MS);
    bus.link.reopen(`No sensor answers on ${bus.link.settings.name} any more. Reopening it in case it hung.`);
  }

  /** On a bare UART, a missing echo tells broken wiring from a silent sensor. */
  async #checkEcho(signal: AbortSignal): Promise<void> {
    const { bus, report } = this.parts;
    if (!bus.link.settings.echo) return;
    await sleep(bus.clock, SILENCE_CHECK_MS, signal);
    const message = `Commands do not come back on bus "${bus.id}", although echo is true. Check the level shifter, or set echo: false.`;
    if (bus.traffic.commands > 0 && bus.traffic.echoes === 0)
      report({ type: 'echo-missing', level: 'warn', message, bus: bus.id });
  }

  #reportLink(): void {
    const { bus, registry, report } = this.parts;
    const link = bus.link.state$.value;
    if (link.state === 'up') {
      report({
        type: 'link-up',
        level: 'info',
        message: `Bus "${bus.id}" is open on ${bus.link.settings.name}.`,
        bus: bus.id,
      });
    } else if (link.state === 'down') {
      report({ type: 'link-down', level: 'error', message: `Bus "${bus.id}": ${link.error}`, bus: bus.id });
      for (const sensor of registry.onBus(bus.id)) registry.note(sensor, 'lost');
    }
  }
}
