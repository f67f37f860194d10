import { merge, ReplaySubject } from 'rxjs';
import type { BusConfig } from '../../schemas/config.js';
import type { UplinkHealth } from '../../schemas/payloads.js';
import { EmbeddedBroker } from '../broker/broker.js';
import { Bus } from '../bus/bus.js';
import { AuditTrail } from '../commands/audit-trail.js';
import { Dispatcher } from '../commands/dispatcher.js';
import { busIdOf, busSettings } from '../config/bus-settings.js';
import type { LoadedConfig } from '../config/load.js';
import { keysThatNeedRestart } from '../config/restart.js';
import { serverSection } from '../config/servers.js';
import type { ConsoleServer } from '../console/server.js';
import type { OpenChannel } from '../links/channel.js';
import { Link } from '../links/link.js';
import { channelFor } from '../links/open-channel.js';
import { linkSettings } from '../links/settings.js';
import { announceStep } from '../pipeline/clock-steps.js';
import { ClockWatch, type Step } from '../pipeline/clock-watch.js';
import { Doubts } from '../pipeline/doubts.js';
import { Feed } from '../pipeline/feed.js';
import { type HealthParts, publishHealth } from '../pipeline/health.js';
import { ReadingPipeline } from '../pipeline/readings.js';
import { SelfChecks } from '../pipeline/self-checks.js';
import { publishSensors } from '../pipeline/sensor-topics.js';
import { setAsideInvalid } from '../pipeline/set-aside.js';
import { PolledBus } from '../polling/polled-bus.js';
import { loadProfiles } from '../profiles/profiles.js';
import { Registry } from '../sensors/registry.js';
import { setupOf } from '../sensors/sensor.js';
import { keysOffer } from '../sensors/site-events.js';
import { Store } from '../store/store.js';
import { type Cancel, type Clock, every, systemClock } from '../support/clock.js';
import { GatewayError, messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { durationMs, sizeBytes } from '../support/quantity.js';
import { sharedController } from '../support/signals.js';
import { Zones } from '../zones/zones.js';
import { warningsInForce } from './in-force.js';
import { clearReplacedIds } from './replaced-ids.js';
import { loadUplink, type PreparedUplink } from './uplinks.js';

const MOST_EARLY_STEPS = 10;
const CLOCK_LOOK_MS = 2000;
const KEPT_WAVEFORMS = 200;
const KEPT_AUDIT_ENTRIES = 5000;

export interface GatewayOptions {
  logger: Logger;
  clock?: Clock;
  /** Stands in for the configured links, and marks the gateway as simulated. */
  simulate?(bus: BusConfig): OpenChannel;
  /** It uses the buses for commands only. A poll whose reading is thrown away would lose a sensor's sums. */
  onRequestOnly?: boolean;
  /** The console answers this address alone: Home Assistant's ingress, which has checked the login. */
  ingressFrom?: string;
}

/** The one place where the parts are wired together. */
export class Gateway {
  readonly feed: Feed;
  readonly store: Store;
  readonly registry: Registry;
  readonly pipeline: ReadingPipeline;
  readonly buses: PolledBus[];
  readonly zones: Zones;
  readonly #doubts: Doubts;
  readonly broker: EmbeddedBroker | undefined;
  readonly dispatcher: Dispatcher;
  console: ConsoleServer | undefined;
  /** Why the file, as it was last read, is not in force. */
  fileWarning: string | undefined;
  readonly #selfChecks: SelfChecks;
  readonly #clock: Clock;
  readonly #clockWatch: ClockWatch;
  readonly #stopBuses = sharedController();
  readonly #stopUplinks = sharedController();
  #busesDone: Promise<unknown> | undefined;
  #uplinksDone: Promise<unknown> | undefined;
  readonly #uplinks: PreparedUplink[] = [];
  readonly #cleanUps: Cancel[] = [];

  constructor(
    readonly config: LoadedConfig,
    private readonly options: GatewayOptions,
  ) {
    const { logger, clock = systemClock } = options;
    this.#clock = clock;
    const feed = new Feed(config.id, clock);
    feed.publications$.subscribe(({ kind, payload }) => {
      if (kind !== 'event' || !payload) return;
      const { level, message, time: _time, ...details } = payload;
      logger[level](details, message);
    });
    this.feed = feed;
    const setup = setupOf(config, loadProfiles(config.profiles));
    this.store = new Store(config.dataDir, clock, feed.report);
    try {
      this.#clockWatch = new ClockWatch(clock, this.store);
      this.registry = new Registry(setup, this.store.documents, clock, feed.report);
      this.buses = config.buses.map((bus) => this.#polledBus(bus));
      const shared = { feed, clock, store: this.store, registry: this.registry };
      this.zones = new Zones(config.zones ?? [], { ...shared, onBug: this.#logBug });
      this.#doubts = new Doubts({
        ...shared,
        zoneGround: (place, field) => this.zones.groundOf(place, field),
      });
      this.pipeline = new ReadingPipeline(
        merge(...this.buses.map(({ measurements$ }) => measurements$)),
        feed,
        this.store.recording,
        this.#doubts.flag,
        this.#clockWatch,
      );
    } catch (error) {
      this.store.close();
      throw error;
    }
    const { store, registry, buses, pipeline } = this;
    this.#selfChecks = new SelfChecks(registry, feed, store.documents);
    const dispatcher = new Dispatcher(
      {
        clock,
        feed,
        registry,
        buses,
        pipeline,
        selfChecks: this.#selfChecks,
        zones: this.zones,
        reader: store.reader,
        waveforms: store.journal('waveform', KEPT_WAVEFORMS),
        audit: new AuditTrail(store.journal('audit', KEPT_AUDIT_ENTRIES)),
        uplinks: this.#uplinks,
        rawAllowed: config.commands?.raw ?? false,
      },
      this.#logBug,
    );
    this.dispatcher = dispatcher;
    const section = serverSection(config, 'broker');
    this.broker =
      section && new EmbeddedBroker(section, { feed, cursor: store.liveCursor(), dispatcher, clock, logger });
  }

  /** Where this fails, call `stop` all the same. */
  async start(): Promise<void> {
    const { config, feed, store } = this;
    // Before any reading is sent. What it finds is told once the uplinks listen.
    const steps$ = new ReplaySubject<Step>(MOST_EARLY_STEPS);
    this.#clockWatch.steps$.subscribe(steps$);
    this.#clockWatch.look();
    store.beforeRead = () => this.#clockWatch.check();
    const invalidCount = setAsideInvalid(feed, store, this.#clock);
    const shared = {
      feed,
      store,
      dispatcher: this.dispatcher,
      clock: this.#clock,
      logger: this.options.logger,
      units: config.units,
      currentId: (id: string) => this.registry.currentId(id),
    };
    const uplinks = this.#uplinks;
    uplinks.push(...(await Promise.all((config.uplinks ?? []).map((uplink) => loadUplink(uplink, shared)))));
    // Nothing is awaited from here until unfinished commands are known, so a repeat of one cannot run again.
    await this.broker?.start();
    // Uplinks listen before anything is said, so that they miss no event.
    this.#uplinksDone = Promise.all(uplinks.map((uplink) => uplink.run(this.#stopUplinks.signal)));

    this.#selfChecks.followSensors();
    publishSensors(
      this.registry,
      this.buses.map(({ bus }) => bus.id),
      feed,
      store.reader,
    );
    for (const offer of this.registry.sensors.map(keysOffer)) if (offer) feed.report(offer);
    this.#cleanUps.push(this.zones.run(this.pipeline.readings$), () => this.#doubts.saveAll());
    this.zones.followSettings();
    clearReplacedIds(store.documents, feed);
    this.#logWarnings(config);
    store.reportDamage();
    steps$.subscribe((step) => announceStep(step, feed, store.reader));
    this.#cleanUps.push(every(this.#clock, CLOCK_LOOK_MS, () => this.#clockWatch.look()));
    this.dispatcher.concludeUnfinished();
    const health = (): HealthParts => ({
      simulated: this.options.simulate !== undefined,
      rawAllowed: config.commands?.raw ?? false,
      buses: Object.fromEntries(this.buses.map((polled) => [polled.bus.id, polled.health()])),
      uplinks: Object.fromEntries(
        uplinks.map((uplink): [string, UplinkHealth] => [uplink.id, uplink.health()]),
      ),
      store: { ...store.health(), invalid: invalidCount() },
      clockWarning: this.#clockWatch.warning,
      fileWarning: this.fileWarning,
      units: config.units,
    });
    await this.#startConsole(health);
    this.#cleanUps.push(publishHealth(feed, this.#clock, health));
    feed.publish('status', '', 'online');
    const { maxSize = '1GB', maxAge } = config.retention ?? {};
    store.enforce(
      { maxBytes: sizeBytes(maxSize), maxAgeMs: maxAge === undefined ? undefined : durationMs(maxAge) },
      this.#logBug,
    );
    this.#busesDone = Promise.all(this.buses.map((polled) => polled.run(this.#stopBuses.signal)));
  }

  async stop(): Promise<void> {
    const reason = new GatewayError(
      'cancelled',
      'The gateway is stopping. Send the request again when it is back.',
    );
    this.#stopBuses.abort(reason);
    await Promise.all([this.#busesDone, this.dispatcher.stop(reason)]);
    for (const cleanUp of this.#cleanUps) cleanUp();
    this.feed.publish('status', '', 'offline');
    this.#stopUplinks.abort();
    await Promise.all([this.#uplinksDone, this.broker?.close()]);
    this.console?.close();
    this.store.close();
  }

  /** Takes up the sensors, profiles and zones of a changed file. Gives the keys that need a restart. */
  reload(next: LoadedConfig): string[] {
    const profiles = loadProfiles(next.profiles);
    for (const { settings } of this.buses) {
      const bus = next.buses.find((each) => busIdOf(each) === settings.id);
      if (bus) settings.entries = bus.sensors ?? [];
    }
    this.registry.reload({ buses: this.buses.map(({ settings }) => settings), profiles });
    this.zones.settings.file = next.zones ?? [];
    this.zones.followSettings();
    this.#logWarnings(next);
    return keysThatNeedRestart(this.config, next);
  }

  stuckBuses(): string[] {
    return this.buses.filter(({ isStuck }) => isStuck).map(({ bus }) => bus.id);
  }

  #logWarnings(config: LoadedConfig): void {
    for (const warning of warningsInForce(config, this.registry, this.zones.settings))
      this.options.logger.warn(warning);
  }

  async #startConsole(health: () => HealthParts): Promise<void> {
    const { broker, feed } = this;
    const section = serverSection(this.config, 'console');
    if (!broker || !section) return;
    const { ConsoleServer } = await import('../console/server.js');
    const { monitoringRoutes } = await import('../console/monitoring.js');
    const routes = monitoringRoutes({
      feed,
      logins: broker.logins,
      health,
      stuckBuses: () => this.stuckBuses(),
    });
    this.console = new ConsoleServer(section, {
      routes,
      ingressFrom: this.options.ingressFrom,
      connect: (stream, from, user) => broker.accept(stream, from, user),
    });
    await this.console.start();
  }

  #polledBus(config: BusConfig): PolledBus {
    const settings = busSettings(config);
    const link = new Link(
      this.options.simulate?.(config) ?? channelFor(config.link),
      linkSettings(config.link),
      this.#clock,
    );
    return new PolledBus({
      bus: new Bus(settings.id, link, this.#clock),
      settings,
      registry: this.registry,
      report: this.feed.report,
      onRequestOnly: this.options.onRequestOnly,
      everyBus: () => this.buses,
      alongside: (polled, signal) => this.#selfChecks.runSchedule(polled, signal),
      onBug: this.#logBug,
    });
  }

  readonly #logBug = (error: unknown): void => {
    if (this.store.noteDamage(error)) return;
    this.options.logger.error(
      { stack: error instanceof Error ? error.stack : undefined },
      `Unexpected: ${messageOf(error)}`,
    );
  };
}
