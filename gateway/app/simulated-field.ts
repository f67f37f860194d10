import type { Profile } from '../../schemas/profile.js';
import { isAddress } from '../sdi12/address.js';
import { Faults } from '../simulator/faults.js';
import {
  AcclimaSensor,
  fieldSoil,
  playProfile,
  type SimulatedBus,
  type SimulatedSensor,
} from '../simulator/index.js';
import { UsageError } from '../support/errors.js';
import { describeProblem, nearest, problemsInText } from '../support/validate.js';

const HELP =
  'Write "plug 5", "plug 5:PROFILE", "plug 5 SERIAL", "unplug 5", "swap 1 2", "reset", or a fault such as "0:dead".';

/** A simulated bus that people change with short lines of text. */
export class SimulatedField {
  readonly #unplugged: SimulatedSensor[] = [];
  #probes = 0;

  constructor(
    readonly bus: SimulatedBus,
    private readonly profiles: Profile[],
    private readonly seed = 1,
  ) {}

  /** Says what was done. */
  obey(line: string): string {
    const [verb, first = '', second] = line.trim().split(/\s+/);
    if (verb === 'plug') {
      const { address, serial } = first.includes(':') ? this.play(first) : this.plug(first, second);
      return `Serial ${serial || '(none)'} is plugged in at ${address}.`;
    }
    if (verb === 'reset') {
      this.bus.resetAdapter();
      return 'The adapter starts afresh.';
    }
    if (verb === 'unplug') {
      const sensor = this.#at(first).at(-1) as SimulatedSensor;
      this.bus.remove(sensor);
      this.#unplugged.push(sensor);
      return `Serial ${sensor.serial || '(none)'} is unplugged.`;
    }
    if (verb === 'swap' && second !== undefined) {
      const [one, other] = [this.#at(first), this.#at(second)];
      for (const sensor of one) sensor.address = second;
      for (const sensor of other) sensor.address = first;
      return `The sensors at ${first} and ${second} have traded addresses.`;
    }
    this.setFault(line);
    return `Playing ${line.trim()}.`;
  }

  /** An Acclima probe: a new one, or the one with this serial that was unplugged. */
  plug(address: string, serial?: string): SimulatedSensor {
    if (!isAddress(address)) throw new UsageError(`"${address}" is no address. ${HELP}`);
    const earlier = this.#unplugged.find(
      (each) => each.serial === serial && !this.bus.sensors.includes(each),
    );
    if (earlier) return this.bus.add(Object.assign(earlier, { address }));
    const index = this.#probes++;
    const probe = new AcclimaSensor({
      address,
      serial,
      soil: fieldSoil({ depthCm: 10 + 20 * (index % 3), seed: this.seed + index }),
    });
    const isTaken = [...this.bus.sensors, ...this.#unplugged].some((each) => each.serial === probe.serial);
    if (isTaken && serial === undefined) probe.serial = String(20_009_000 + index);
    return this.bus.add(probe);
  }

  /** `address:profile`. */
  play(text: string): SimulatedSensor {
    const [address = '', id = ''] = text.split(':');
    const profile = this.profiles.find((each) => each.id === id);
    if (!isAddress(address) || !profile) {
      const guess = nearest(
        id || text,
        this.profiles.map((each) => each.id),
      );
      throw new UsageError(
        `--play takes address:profile. Did you mean "${isAddress(address) ? address : 3}:${guess}"?`,
      );
    }
    const sensor = playProfile(profile, address);
    if (!sensor) throw new UsageError(`The profile ${id} has no sample to play. Add one.`);
    return this.bus.add(sensor);
  }

  /** `address:name`, or `address:name=value`. */
  setFault(text: string): void {
    const [, address = text, name = '', value] = /^(.):(\w+)(?:=(.*))?$/.exec(text.trim()) ?? [];
    const sensors = this.#at(address);
    const isSwitch = (Faults.properties as Record<string, { type: string }>)[name]?.type === 'boolean';
    const fault = { [name]: value ?? (isSwitch ? 'true' : '1') };
    const [problem] = problemsInText(Faults, fault);
    if (problem) throw new UsageError(`The fault ${describeProblem(problem)}`);
    for (const { faults } of sensors) Object.assign(faults, fault);
  }

  #at(address: string): SimulatedSensor[] {
    const sensors = this.bus.sensors.filter((sensor) => sensor.address === address);
    if (sensors.length === 0) throw new UsageError(`"${address}" names no simulated sensor. ${HELP}`);
    return sensors;
  }
}
