import { isDeepStrictEqual } from 'node:util';
import { Subject } from 'rxjs';
import type { Report } from '../../schemas/payloads.js';
import { withSerialMark } from '../profiles/profiles.js';
import type { Identity } from '../sdi12/replies.js';
import type { Clock } from '../support/clock.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { isLive, placeById } from './ids.js';
import { type Context, configured, fileRead, forgotten, inheritance, probeFound, replaced } from './rules.js';
import { about, Sensor, type Setup } from './sensor.js';
import type { OverrideChanges } from './settings.js';
import {
  type Listing,
  type Location,
  listingsIn,
  occupantOf,
  type Place,
  type Probe,
  type Site,
  sameLocation,
  sameProbe,
  waitingListings,
} from './site.js';
import { eventsSince } from './site-events.js';
import { changedRecords, type Records, readSite } from './site-store.js';
import { type Happening, nextState } from './state.js';
import { SumLedger } from './sum-ledger.js';

/**
 * `placed`: the sensor is new under its id. `info`: its settings or facts changed. `state`: its state changed and its
 * status did not. `removed`: what this id stood for has it no more.
 */
export type SensorChange =
  { type: 'placed' | 'info' | 'status' | 'state'; sensor: Sensor } | { type: 'removed'; id: string };

type Facts = Partial<Pick<Probe, 'described' | 'counts' | 'numbers' | 'extended' | 'collidedAtMs'>>;

/** The one owner of the site, and of each sensor's settings and state. It touches no wire: it is told what was found where. */
export class Registry {
  readonly changes$ = new Subject<SensorChange>();
  /** One for each probe that is in a place. */
  sensors: Sensor[] = [];
  readonly sums: SumLedger;
  #site: Site;
  readonly #stored: Site;
  #waiting: Listing[] = [];

  /** Nothing is written before `announce`. */
  constructor(
    private readonly setup: Setup,
    private readonly records: Records,
    private readonly clock: Clock,
    private readonly report: Report,
  ) {
    this.#stored = readSite(records);
    this.sums = new SumLedger(records);
    const probes = this.#stored.probes.map((probe) => {
      const identity = withSerialMark(setup.profiles, probe.identity);
      // An earlier release took one probe for two when a setting changed. The one that answers gets the mark.
      const isSplit = this.#stored.probes.some(
        (other) => other !== probe && sameProbe(other.identity, identity),
      );
      return isSplit || identity.serialAfter === probe.identity.serialAfter ? probe : { ...probe, identity };
    });
    this.#site = fileRead({ ...this.#stored, probes }, this.#context);
    this.#followSite();
  }

  /** Stores what the file has changed, and tells subscribers about each sensor. */
  announce(): void {
    this.records.writeAll(changedRecords(this.#stored, this.#site));
    this.#tell(this.#stored, this.sensors, this.sensors);
    for (const sensor of this.sensors) {
      if (!this.setup.buses.some(({ id }) => id === sensor.bus)) this.note(sensor, 'lost');
    }
  }

  /** The file, or the zones, have changed. */
  reload(changes: Partial<Setup>): void {
    Object.assign(this.setup, changes);
    this.#commit(fileRead(this.#site, this.#context));
    this.#followSite();
    if (changes.buses) for (const sensor of this.sensors) this.changes$.next({ type: 'info', sensor });
  }

  get site(): Site {
    return this.#site;
  }

  byId(id: string): Sensor | undefined {
    return this.sensors.find((sensor) => sensor.id === id);
  }

  /** What the sensor that has or had this id is called now. */
  currentId(id: string): string {
    const place = placeById(this.#site, id);
    return place && isLive(place) ? place.id : id;
  }

  settingsOf(id: string): Sensor['settings'] | undefined {
    return this.byId(this.currentId(id))?.settings;
  }

  onBus(bus: string): Sensor[] {
    return this.sensors.filter((sensor) => sensor.bus === bus);
  }

  allAt(location: Location): Sensor[] {
    return this.sensors.filter((sensor) => sameLocation(sensor, location));
  }

  /** Several sensors may have been last seen at one address; one that still answers comes first. */
  at(location: Location): Sensor | undefined {
    const here = this.allAt(location);
    return here.find(({ status }) => status === 'online') ?? here[0];
  }

  /** The stored sensor with this identity: at this address if there is one, else wherever it was last. */
  recognise(location: Location, identity: Identity): Sensor | undefined {
    const same = (sensor: Sensor): boolean => sameProbe(sensor.identity, identity);
    const expected = [
      ...this.allAt(location),
      ...this.onBus(location.bus).filter(({ probe }) => probe.movingTo === location.address),
    ];
    const among = (sensors: Sensor[]): Sensor | undefined =>
      sensors.find((sensor) => same(sensor) && sensor.identity.serialAfter) ?? sensors.find(same);
    return among(expected) ?? (identity.serial ? among(this.sensors) : undefined);
  }

  /** The sensor whose place would pass to `identity` if it were bound at this address. */
  predecessor(location: Location, identity: Identity): Sensor | undefined {
    const known = this.recognise(location, identity)?.probe.key;
    const place = inheritance(this.#site, this.#context, {
      ...location,
      identity: withSerialMark(this.setup.profiles, identity),
      known,
    });
    return place && this.sensors.find((sensor) => sensor.place === place);
  }

  /** The entries of a bus that have no probe. */
  waiting(bus: string): Listing[] {
    return this.#waiting.filter((listing) => listing.bus === bus);
  }

  /** Records that `identity` answers at `location`. `known` is the stored sensor that it is, if any. */
  bind(location: Location, identity: Identity, known: Sensor | undefined): Sensor {
    const before = known?.probe;
    const { site, probe } = probeFound(this.#site, this.#context, {
      ...location,
      identity: withSerialMark(this.setup.profiles, identity),
      known: before?.key,
    });
    this.#commit(site);
    const sensor = this.sensors.find((each) => each.probe.key === probe) as Sensor;
    if (before && !sameLocation(before, location)) {
      const message = `${sensor.id} moved from address ${before.address} to ${location.address} on bus "${location.bus}".`;
      this.report({
        type: 'sensor-readdressed',
        level: 'info',
        message,
        ...about(sensor),
        previousAddress: before.address,
      });
    }
    for (const other of this.allAt(location).filter((each) => each !== sensor)) {
      const cure = `If that one is in its place: sdi12-gateway send replace sensor=${other.id} with=${sensor.id}`;
      this.note(other, 'lost', `${sensor.id} answers at its address.${before ? '' : ` ${cure}`}`);
    }
    sensor.behaviour.identifiedMs = this.clock.monotonicMs();
    this.note(sensor, 'identified');
    return sensor;
  }

  /** The one place where a sensor's state changes. With a `cause`, an event says why it went offline. */
  note(sensor: Sensor, happening: Happening, cause?: string): void {
    const { state, status } = sensor;
    sensor.state = nextState(state, happening);
    if (sensor.state === state || !this.sensors.includes(sensor)) return;
    this.changes$.next({ type: sensor.status === status ? 'state' : 'status', sensor });
    if (sensor.status === status) return;
    if (sensor.status === 'online') {
      const { vendor, model } = sensor.identity;
      const message = `Found ${sensor.id} (${vendor} ${model}) at address ${sensor.address} on bus "${sensor.bus}".`;
      this.report({ type: 'sensor-found', level: 'info', message, ...about(sensor) });
    } else if (cause) {
      this.report({
        type: 'sensor-lost',
        level: 'warn',
        message: `${sensor.id} is offline. ${cause}`,
        ...about(sensor),
      });
    }
  }

  /** Stores what has been learned of a probe. */
  learn(sensor: Sensor, facts: Facts): void {
    if (!isDeepStrictEqual(sensor.probe, { ...sensor.probe, ...facts }))
      this.#commit(this.#withProbe(sensor, facts));
  }

  /** Puts on disk that the probe may next be found at another address. */
  intendMove(sensor: Sensor, movingTo: string): void {
    this.#commitOrRefuse(this.#withProbe(sensor, { movingTo }));
  }

  configure(sensor: Sensor, changes: OverrideChanges): void {
    const site = configured(this.#site, this.#context, sensor.place.key, changes);
    const { name } = changes;
    const isTaken =
      this.#site.places.some((place) => place !== sensor.place && isLive(place) && place.id === name) ||
      listingsIn(this.setup).some(
        ({ entry }) => entry.name === name && name !== sensor.place.listing?.entry.name,
      );
    if (name && isTaken) {
      throw new GatewayError(
        'invalid-request',
        `"${name}" is the name of another sensor, in use or in the file. Choose another, or use the replace command to put this probe in its place.`,
      );
    }
    this.#commitOrRefuse(site);
  }

  /** Moves the probe of `newcomer` into `place`. The same object then stands for that place. */
  replace(place: Place, newcomer: Sensor): void {
    this.#commitOrRefuse(replaced(this.#site, this.#context, place.key, newcomer.probe.key));
  }

  forget(sensor: Sensor): void {
    if (this.sensors.includes(sensor))
      this.#commitOrRefuse(forgotten(this.#site, this.#context, sensor.place.key));
  }

  get #context(): Context {
    return { file: this.setup, wallMs: this.clock.wallMs() };
  }

  #withProbe({ probe: { key } }: Sensor, change: Partial<Probe>): Site {
    return {
      ...this.#site,
      probes: this.#site.probes.map((probe) => (probe.key === key ? { ...probe, ...change } : probe)),
    };
  }

  #commitOrRefuse(site: Site): void {
    try {
      this.records.writeAllOrThrow(changedRecords(this.#site, site));
    } catch (error) {
      throw new GatewayError(
        'busy',
        `Nothing was changed, because the change cannot be recorded (${messageOf(error)}). Free some disk space.`,
      );
    }
    this.#adopt(site);
  }

  /** Stores a change before anyone hears of it. */
  #commit(site: Site): void {
    const records = changedRecords(this.#site, site);
    if (records.length === 0) return;
    this.records.writeAll(records);
    this.#adopt(site);
  }

  #adopt(site: Site): void {
    const before = this.#site;
    const were = new Map(
      this.sensors.map((sensor) => [sensor, { place: sensor.place, probe: sensor.probe }]),
    );
    this.#site = site;
    this.#followSite();
    const differs = (sensor: Sensor): boolean =>
      were.get(sensor)?.place !== sensor.place || were.get(sensor)?.probe !== sensor.probe;
    const changed = this.sensors.filter(differs);
    const moved = changed.filter((sensor) => were.get(sensor)?.place.key !== sensor.place.key);
    this.#tell(
      before,
      changed,
      changed.filter((sensor) => moved.includes(sensor) || were.get(sensor)?.place.id !== sensor.id),
    );
    for (const sensor of moved) this.note(sensor, 'placed');
  }

  #followSite(): void {
    const sensors = new Map(this.sensors.map((sensor) => [sensor.probe.key, sensor]));
    const places = new Map(this.#site.places.map((place) => [occupantOf(place), place]));
    this.sensors = this.#site.probes.flatMap((probe) => {
      const place = places.get(probe.key);
      return place
        ? (sensors.get(probe.key)?.follow(place, probe) ?? new Sensor(place, probe, this.setup))
        : [];
    });
    this.#waiting = waitingListings(this.#site, this.setup);
  }

  #tell(before: Site, changed: Sensor[], placed: Sensor[]): void {
    const holders = new Map(this.sensors.map(({ id, place }) => [id, place.key]));
    const left = before.places.filter((place) => occupantOf(place) && holders.get(place.id) !== place.key);
    for (const { id } of left) this.changes$.next({ type: 'removed', id });
    for (const sensor of changed)
      this.changes$.next({ type: placed.includes(sensor) ? 'placed' : 'info', sensor });
    for (const event of changed.flatMap((sensor) => eventsSince(before, sensor))) this.report(event);
  }
}
