import type { Report } from '../../schemas/payloads.js';
import type { Bus } from '../bus/bus.js';
import type { Priority } from '../bus/job-queue.js';
import { collisionAdvice, type Finding, probe } from '../bus/probe.js';
import { type Effort, type Recorder, silenceAt } from '../bus/recorder.js';
import type { BusSettings } from '../config/bus-settings.js';
import { readSelfDescription } from '../profiles/metadata.js';
import { ADDRESSES } from '../sdi12/address.js';
import type { Identity } from '../sdi12/replies.js';
import { DEAF_MS } from '../sdi12/timing.js';
import { failedWith, GatewayError } from '../support/errors.js';
import { conflictsOn } from './conflicts.js';
import type { Registry } from './registry.js';
import type { Sensor } from './sensor.js';
import type { Location, Probe } from './site.js';
import { sameProbe } from './site.js';

/** A collision lasts, and each look would otherwise write to the disk. */
const COLLISION_NOTED_MS = 300_000;

export interface Look {
  priority: Priority;
  effort?: Effort;
  signal?: AbortSignal;
  /** How long to wait for a search that the look starts. The search then goes on by itself. */
  patienceMs?: number;
}

/** Finds out who is at an address of one bus, and tells the registry. */
export class Discovery {
  readonly collisions = new Set<string>();
  readonly #conflicts = new Set<string>();
  readonly #nameless = new Set<string>();
  /** Addresses whose newcomer waits for a search, so that a second look starts no second search. */
  readonly #settling = new Set<string>();
  /** The last clear finding at each address, so that searches which run together need not each ask. */
  readonly #lastLooks = new Map<string, { atMs: number; identity?: Identity }>();
  readonly #askedForMetadata = new WeakSet<Sensor>();

  constructor(
    private readonly bus: Bus,
    private readonly settings: BusSettings,
    private readonly registry: Registry,
    private readonly report: Report,
    /** Reaches every bus, since a sensor may have been moved from one to another. */
    private readonly everyBus: () => Discovery[],
  ) {}

  /** One step where all is as expected; more where a sensor seems moved or replaced. */
  async examine(address: string, look: Look): Promise<Finding> {
    const location = { bus: this.bus.id, address };
    // A look would have to wait for its measurement, which shows well enough that it is there.
    const measuring =
      look.priority !== 'command' && this.bus.underWay.has(address) && this.registry.at(location);
    if (measuring) return { kind: 'sensor', identity: measuring.identity };
    const { finding, bound } = await this.bus.run(
      look.priority,
      async (recorder) => {
        const finding = await this.probe(recorder, address, look.effort ?? 'quick');
        const bound = finding.kind === 'sensor' && this.#isPlain(location, finding.identity);
        if (bound)
          await this.bind(
            recorder,
            address,
            finding.identity,
            this.registry.recognise(location, finding.identity),
          );
        return { finding, bound };
      },
      look.signal,
    );
    if (finding.kind === 'sensor' && !bound && !this.#settling.has(address)) {
      this.#settling.add(address);
      await new Promise<void>((resolve, reject) => {
        const stopWaiting = look.patienceMs ? this.bus.clock.after(look.patienceMs, resolve) : undefined;
        this.#settle(location, finding.identity, look.signal)
          .finally(() => {
            stopWaiting?.();
            this.#settling.delete(address);
          })
          .then(resolve, reject);
      });
    }
    return finding;
  }

  /** Looks at an address within a turn on the bus, and notes anything that is not as recorded. */
  async probe(recorder: Recorder, address: string, effort: Effort): Promise<Finding> {
    const expected = this.registry.at({ bus: this.bus.id, address });
    const atMs = this.bus.clock.monotonicMs();
    let finding = await probe(recorder, address, effort, expected?.identity);
    if (finding.kind === 'sensor') this.#lastLooks.set(address, { atMs, identity: finding.identity });
    else if (finding.kind === 'empty') this.#lastLooks.set(address, { atMs });
    else this.#lastLooks.delete(address);
    // An adapter with inputs of its own counts as a sensor where the file lists it.
    if (finding.kind === 'adapter' && this.settings.entries.some((entry) => entry.address === address)) {
      finding = { ...finding, kind: 'sensor' };
    }
    const asExpected =
      finding.kind === 'sensor' && expected && sameProbe(finding.identity, expected.identity);
    if (expected && !asExpected) this.registry.note(expected, 'doubted');
    this.#noteTrouble(address, finding, expected);
    return finding;
  }

  async bind(
    recorder: Recorder,
    address: string,
    identity: Identity,
    known: Sensor | undefined,
  ): Promise<Sensor> {
    // A sensor that was away may have been set to other units, or got new firmware.
    if (known && (known.status !== 'online' || known.identity.firmware !== identity.firmware))
      this.#askedForMetadata.delete(known);
    const sensor = this.registry.bind({ bus: this.bus.id, address }, identity, known);
    this.#reportConflicts();
    // Still within this turn, so that the first reading already has its proper keys.
    if (Number(identity.sdi12Version) < 1.4 || this.#askedForMetadata.has(sensor)) return sensor;
    const unprofiled = sensor.groups.filter(({ profiled }) => !profiled);
    for (const { command } of unprofiled) {
      const fields = await readSelfDescription(recorder, address, command);
      if (fields)
        this.registry.learn(sensor, { described: { ...sensor.probe.described, [command]: fields } });
    }
    this.#askedForMetadata.add(sensor);
    return sensor;
  }

  /** Within a turn on the bus, makes sure that this very sensor answers at its address. */
  async expect(recorder: Recorder, sensor: Sensor): Promise<void> {
    const { address } = sensor;
    if (!this.registry.sensors.includes(sensor) || sensor.bus !== this.bus.id) {
      throw new GatewayError(
        'unknown-sensor',
        `${sensor.id} was replaced, moved or forgotten while the command waited. Send it again.`,
      );
    }
    const finding = await this.probe(recorder, address, 'full');
    if (finding.kind === 'collision')
      throw new GatewayError('bad-response', collisionAdvice(this.bus.id, address));
    if (finding.kind === 'noise') throw recorder.garbled(`${address}!`);
    if (finding.kind !== 'sensor') throw silenceAt(this.bus.id, address);
    if (!sameProbe(finding.identity, sensor.identity)) {
      throw new GatewayError(
        'no-response',
        `${sensor.id} does not answer: another sensor is at address ${address}. Try the scan command.`,
      );
    }
    await this.bind(recorder, address, finding.identity, sensor);
  }

  /** After a command with unknown effects: finds the sensor again if it has left its address. */
  async keepTrackOf(sensor: Sensor): Promise<void> {
    await this.bus.run('command', (recorder) => recorder.pause(DEAF_MS));
    this.#askedForMetadata.delete(sensor);
    await this.examine(sensor.address, { priority: 'command', effort: 'full' });
    if (!sensor.confirmed) await this.searchFor(sensor);
  }

  /** Whether binding needs no look at any other address. */
  #isPlain(location: Location, identity: Identity): boolean {
    const known = this.registry.recognise(location, identity);
    const moved = known && (known.bus !== location.bus || known.address !== location.address);
    return !moved && !this.registry.predecessor(location, identity);
  }

  async #settle(location: Location, identity: Identity, signal?: AbortSignal): Promise<void> {
    const known = this.registry.recognise(location, identity);
    const elsewhere = known && (known.bus !== location.bus || known.address !== location.address);
    // Some makers put the same text in every unit's serial field.
    const isTwin = elsewhere && (await this.#stillAnswers(known, signal));
    const left = elsewhere && !isTwin && known.bus === location.bus ? known.address : undefined;
    const predecessor = this.registry.predecessor(location, identity);
    // A name passes on only when its sensor is gone, not when someone has re-addressed it by other means.
    if (predecessor) await this.#searchEveryBusFor(predecessor, signal);
    await this.bus.run(
      'long',
      async (recorder) => {
        // Other jobs have had the bus since the first look.
        const again = await probe(recorder, location.address, 'full', identity);
        if (again.kind !== 'sensor' || !sameProbe(again.identity, identity)) return;
        const now = this.registry.recognise(location, identity);
        await this.bind(
          recorder,
          location.address,
          again.identity,
          isTwin && now === known ? undefined : now,
        );
      },
      signal,
    );
    // Two sensors may have traded places.
    if (left) await this.examine(left, { priority: 'long', signal });
  }

  async #stillAnswers(sensor: Sensor, signal?: AbortSignal): Promise<boolean> {
    const ask = (recorder: Recorder): Promise<Finding> =>
      probe(recorder, sensor.address, sensor.status === 'offline' ? 'quick' : 'full', sensor.identity);
    const finding = await this.everyBus()
      .find(({ bus }) => bus.id === sensor.bus)
      ?.bus.run('long', ask, signal)
      .catch((error: unknown) => {
        if (failedWith(error, 'link-down')) return undefined;
        throw error;
      });
    return finding?.kind === 'sensor' && sameProbe(finding.identity, sensor.identity);
  }

  /** Looks at every address of its bus for a sensor that has left its own. */
  searchFor(sensor: Sensor): Promise<void> {
    this.registry.note(sensor, 'lost');
    return this.#search(sensor, ADDRESSES);
  }

  async #searchEveryBusFor(sensor: Sensor, signal?: AbortSignal): Promise<void> {
    this.registry.note(sensor, 'lost');
    const others = this.everyBus().filter(
      (each) => each !== this && sensor.identity.serial && each.bus.link.isUp,
    );
    const elsewhere = others.map((each) =>
      each.#search(sensor, each.settings.scan, signal).catch((error: unknown) => {
        if (!failedWith(error, 'link-down')) throw error;
      }),
    );
    await Promise.all([this.#search(sensor, this.settings.scan, signal), ...elsewhere]);
  }

  async #search(sensor: Sensor, scanned: readonly string[], signal?: AbortSignal): Promise<void> {
    const { address: from, movingTo } = sensor.bus === this.bus.id ? sensor.probe : ({} as Partial<Probe>);
    const listed = this.settings.entries.flatMap(({ address }) => address ?? []);
    const used = this.registry.onBus(this.bus.id).map(({ address }) => address);
    const beganMs = this.bus.clock.monotonicMs();
    const isRuledOut = (address: string): boolean => {
      const { atMs = -Infinity, identity } = this.#lastLooks.get(address) ?? {};
      return address !== movingTo && atMs > beganMs && !(identity && sameProbe(identity, sensor.identity));
    };
    for (const address of new Set([
      ...(movingTo === undefined ? [] : [movingTo]),
      ...used,
      ...listed,
      ...scanned,
    ])) {
      if (sensor.confirmed || !this.registry.sensors.includes(sensor)) return;
      if (address === from || isRuledOut(address)) continue;
      const step = async (recorder: Recorder): Promise<void> => {
        if (isRuledOut(address)) return;
        const finding = await this.probe(recorder, address, address === movingTo ? 'full' : 'quick');
        if (
          finding.kind === 'sensor' &&
          this.registry.recognise({ bus: this.bus.id, address }, finding.identity) === sensor
        ) {
          await this.bind(recorder, address, finding.identity, sensor);
        }
      };
      await this.bus.run('long', step, signal);
    }
  }

  #reportConflicts(): void {
    for (const { sensor, message, listing } of conflictsOn(this.registry, this.bus.id)) {
      if (!this.#conflicts.has(message))
        this.report({ type: 'sensor-conflict', level: 'warn', message, bus: listing.bus, sensor });
      this.#conflicts.add(message);
    }
  }

  #noteTrouble(address: string, { kind }: Finding, expected: Sensor | undefined): void {
    const bus = this.bus.id;
    if (kind === 'collision') {
      if (expected) this.registry.note(expected, 'lost');
      const nowMs = this.bus.clock.wallMs();
      for (const sensor of this.registry.allAt({ bus, address })) {
        if (Math.abs(nowMs - (sensor.probe.collidedAtMs ?? 0)) > COLLISION_NOTED_MS)
          this.registry.learn(sensor, { collidedAtMs: nowMs });
      }
      const message = collisionAdvice(bus, address);
      if (!this.collisions.has(address))
        this.report({ type: 'address-collision', level: 'error', message, bus, address });
      this.collisions.add(address);
    } else if (kind !== 'noise') {
      this.collisions.delete(address);
    }
    if (kind === 'nameless' && !expected && !this.#nameless.has(address)) {
      this.#nameless.add(address);
      const message = `Something answers at address ${address} on bus "${bus}" but gives no identity, so it is not read. Check its supply.`;
      this.report({ type: 'sensor-missing', level: 'warn', message, bus, address });
    }
  }
}
