import { isDeepStrictEqual } from 'node:util';
import { Subject } from 'rxjs';
import type { SensorEntry } from '../../schemas/config.js';
import type { GatewayEvent, Report } from '../../schemas/payloads.js';
import type { Identity } from '../sdi12/replies.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { Behaviour } from './behaviour.js';
import { type Binding, matchEntries, ownIdFor, sameSensor } from './binding.js';
import { Sensor, type Setup } from './sensor.js';
import { type Happening, nextState } from './state.js';

export interface BindingStore {
  read(): Binding[] | undefined;
  write(bindings: Binding[]): void;
  writeOrThrow(bindings: Binding[]): void;
}

/** `state`: its state changed and its status did not. `removed`: nothing has this id any more. */
export type SensorChange =
  { type: 'info' | 'status' | 'state'; sensor: Sensor } | { type: 'removed'; id: string };

export interface Place {
  bus: string;
  address: string;
}

/** The fields that say in an event which sensor it is about. */
export function about({
  bus,
  id,
  address,
  identity,
}: Sensor): Pick<GatewayEvent, 'bus' | 'sensor' | 'address' | 'serial'> {
  return { bus, sensor: id, address, ...(identity.serial && { serial: identity.serial }) };
}

/** Which sensor is which. It touches no wire: it is told what was found where. */
export class Registry {
  readonly changes$ = new Subject<SensorChange>();
  readonly sensors: Sensor[];

  constructor(
    private readonly setup: Setup,
    private readonly store: BindingStore,
    private readonly report: Report,
  ) {
    const bindings = store.read() ?? [];
    const entries = matchEntries(bindings, setup.buses);
    this.sensors = bindings.map((binding) => new Sensor(binding, entries.get(binding), setup));
  }

  /** Applies the file's names to the stored sensors, and tells subscribers about each. */
  announce(): void {
    this.#commit(this.sensors);
    for (const sensor of this.sensors) {
      if (!this.setup.buses.some(({ id }) => id === sensor.bus)) this.note(sensor, 'lost');
    }
  }

  byId(id: string): Sensor | undefined {
    return this.sensors.find((sensor) => sensor.id === id);
  }

  onBus(bus: string): Sensor[] {
    return this.sensors.filter((sensor) => sensor.bus === bus);
  }

  /** Several sensors may have been last seen at one place; one that still answers comes first. */
  at(place: Place): Sensor | undefined {
    const here = this.allAt(place);
    return here.find(({ status }) => status === 'online') ?? here[0];
  }

  /** The stored sensor with this identity: at this place if there is one, else wherever it was last. */
  recognise(place: Place, identity: Identity): Sensor | undefined {
    const same = (sensor: Sensor): boolean => sameSensor(sensor.identity, identity);
    const expected = [
      ...this.allAt(place),
      ...this.onBus(place.bus).filter(({ binding }) => binding.movingTo === place.address),
    ];
    return expected.find(same) ?? (identity.serial ? this.sensors.find(same) : undefined);
  }

  /** The sensor whose entry would pass to `identity` if it were bound at this place. */
  predecessor(place: Place, identity: Identity): Sensor | undefined {
    if (this.recognise(place, identity)?.entry || this.#entryBySerial(identity)) return undefined;
    return this.allAt(place).find(
      (sensor) =>
        sensor.binding.entryAt && !sensor.binding.contested && !sameSensor(sensor.identity, identity),
    );
  }

  /** Entries of the file for which no sensor has been found yet. */
  unbound(bus: string): SensorEntry[] {
    const entries = this.setup.buses.find(({ id }) => id === bus)?.entries ?? [];
    return entries.filter((entry) => !this.sensors.some((sensor) => sensor.entry === entry));
  }

  /** Records that `identity` answers at `place`. `known` is the stored sensor that it is, if any. */
  bind(place: Place, identity: Identity, known: Sensor | undefined, nowMs: number): Sensor {
    const before = known && { ...known.binding };
    const sensor = known ?? this.#create(place, identity);
    const predecessor = sensor.entry ? undefined : this.predecessor(place, identity);
    if (sensor.identity.firmware !== identity.firmware) sensor.behaviour = new Behaviour();
    Object.assign(sensor.binding, { bus: place.bus, address: place.address, identity });
    delete sensor.binding.movingTo;
    if (before?.address !== place.address) delete sensor.binding.contested;
    for (const other of this.allAt(place)) {
      if (other !== sensor && other !== predecessor)
        this.note(other, 'lost', 'Another sensor answers at its address.');
    }
    if (predecessor) this.#succeed(predecessor, sensor);
    else if (!sensor.entry) this.#adoptEntry(sensor);

    const renamed = sensor.id !== (sensor.entry?.name ?? sensor.binding.ownId);
    if (renamed || !isDeepStrictEqual(before, sensor.binding)) this.#commit([sensor]);
    if (before && (before.address !== place.address || before.bus !== place.bus)) {
      const message = `${sensor.id} moved from address ${before.address} to ${place.address} on bus "${place.bus}".`;
      this.report({
        type: 'sensor-readdressed',
        level: 'info',
        message,
        ...about(sensor),
        previousAddress: before.address,
      });
    }
    if (predecessor) {
      const previousSerial = predecessor.identity.serial;
      const message = `${sensor.id} at address ${place.address} is now serial ${identity.serial || '(none)'}; serial ${previousSerial || '(none)'} is gone.`;
      this.report({ type: 'sensor-replaced', level: 'warn', message, ...about(sensor), previousSerial });
    }
    if (renamed && sensor.status === 'online') this.changes$.next({ type: 'status', sensor });
    sensor.behaviour.identifiedMs = nowMs;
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

  update(
    sensor: Sensor,
    change: Partial<
      Pick<Binding, 'overrides' | 'described' | 'counts' | 'numbers' | 'extended' | 'contested'>
    >,
  ): void {
    if (isDeepStrictEqual(sensor.binding, { ...sensor.binding, ...change })) return;
    Object.assign(sensor.binding, change);
    this.#commit([sensor]);
  }

  /** Puts on disk that the sensor may next be found at another address. Throws where the disk refuses. */
  intendMove(sensor: Sensor, movingTo: string): void {
    try {
      this.store.writeOrThrow(
        this.sensors.map(({ binding }) => (binding === sensor.binding ? { ...binding, movingTo } : binding)),
      );
    } catch (error) {
      throw new GatewayError(
        'busy',
        `The address was not changed, because the change cannot be recorded (${messageOf(error)}). Free some disk space.`,
      );
    }
    sensor.binding.movingTo = movingTo;
  }

  forget(sensor: Sensor): void {
    if (!this.sensors.includes(sensor)) return;
    this.sensors.splice(this.sensors.indexOf(sensor), 1);
    this.#commit([]);
    this.changes$.next({ type: 'removed', id: sensor.id });
  }

  allAt({ bus, address }: Place): Sensor[] {
    return this.sensors.filter((sensor) => sensor.bus === bus && sensor.address === address);
  }

  #entryBySerial({ serial }: Identity): SensorEntry | undefined {
    const listed = this.setup.buses.filter(({ entries }) => entries.some((entry) => entry.serial === serial));
    return listed.flatMap(({ id }) => this.unbound(id)).find((entry) => entry.serial === serial);
  }

  #create({ bus, address }: Place, identity: Identity): Sensor {
    const names = this.setup.buses.flatMap(({ entries }) => entries.flatMap(({ name }) => name ?? []));
    const taken = new Set([...names, ...this.sensors.map(({ binding }) => binding.ownId)]);
    const ownId = ownIdFor(identity, bus, address, taken);
    const binding = { id: '', ownId, bus, address, identity, overrides: {}, described: {}, counts: {} };
    const sensor = new Sensor(binding, undefined, this.setup);
    this.sensors.push(sensor);
    return sensor;
  }

  #adoptEntry(sensor: Sensor): void {
    const { bus, address } = sensor;
    sensor.entry =
      this.#entryBySerial(sensor.identity) ??
      this.unbound(bus).find((entry) => !entry.serial && entry.address === address);
    if (sensor.entry && !sensor.entry.serial) sensor.binding.entryAt = { bus, address };
  }

  /** The entry and the remote settings describe a place in the field, so they pass to the newcomer. */
  #succeed(predecessor: Sensor, newcomer: Sensor): void {
    newcomer.entry = predecessor.entry;
    newcomer.binding.entryAt = predecessor.binding.entryAt;
    newcomer.binding.overrides = predecessor.binding.overrides;
    predecessor.entry = undefined;
    if (newcomer.entry?.name) this.sensors.splice(this.sensors.indexOf(predecessor), 1);
    else this.note(predecessor, 'lost');
  }

  /** Brings ids in line with entries and stores everything, before anyone hears of it. */
  #commit(changed: Sensor[]): void {
    const formerIds = this.sensors.map(({ id }) => id);
    const names = new Set(this.sensors.flatMap(({ entry }) => entry?.name ?? []));
    for (const { binding, entry } of this.sensors) {
      // The file may have given another sensor the very id that this one had made for itself.
      if (!entry?.name && names.has(binding.ownId)) {
        binding.ownId = ownIdFor(
          binding.identity,
          binding.bus,
          binding.address,
          new Set([...names, ...formerIds]),
        );
      }
      binding.id = entry?.name ?? binding.ownId;
      if (entry?.address === undefined || entry.serial) delete binding.entryAt;
      else binding.entryAt = { bus: binding.entryAt?.bus ?? binding.bus, address: entry.address };
    }
    this.store.write(this.sensors.map(({ binding }) => binding));
    const ids = new Set(this.sensors.map(({ id }) => id));
    for (const id of formerIds) if (id && !ids.has(id)) this.changes$.next({ type: 'removed', id });
    for (const sensor of changed) this.changes$.next({ type: 'info', sensor });
  }
}
