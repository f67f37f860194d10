import type { Calibration } from '../../schemas/calibration.js';
import type { SensorEntry } from '../../schemas/config.js';
import type { Field, SensorInfo } from '../../schemas/payloads.js';
import type { Profile } from '../../schemas/profile.js';
import type { Rods } from '../acclima/analysis.js';
import { type BusSettings, DEFAULT_INTERVAL } from '../config/bus-settings.js';
import { formulasOf } from '../profiles/calibration.js';
import { columnOf, derivedFrom, type Group, layOut } from '../profiles/layout.js';
import { profileFor, variantValue } from '../profiles/profiles.js';
import type { Identity } from '../sdi12/replies.js';
import { currentMa, durationMs, lengthCm } from '../support/quantity.js';
import { Behaviour } from './behaviour.js';
import type { Binding } from './binding.js';
import { isConfirmed, type SensorState, statusOf } from './state.js';

const DEFAULT_CURRENT = '80mA';

export interface Setup {
  buses: BusSettings[];
  profiles: Profile[];
}

/** One physical sensor: what is stored about it, what the file says, and what follows from the two. */
export class Sensor {
  /** Changed by the registry alone. */
  state: SensorState = 'starting';
  behaviour = new Behaviour();

  constructor(
    readonly binding: Binding,
    public entry: SensorEntry | undefined,
    private readonly setup: Setup,
  ) {}

  get id(): string {
    return this.binding.id;
  }

  get bus(): string {
    return this.binding.bus;
  }

  get address(): string {
    return this.binding.address;
  }

  get identity(): Identity {
    return this.binding.identity;
  }

  get status(): 'unknown' | 'online' | 'offline' {
    return statusOf(this.state);
  }

  get confirmed(): boolean {
    return isConfirmed(this.state);
  }

  get settings(): SensorEntry {
    return { ...this.entry, ...this.binding.overrides };
  }

  get profile(): Profile | undefined {
    return profileFor(this.setup.profiles, this.identity, this.entry?.profile);
  }

  get intervalMs(): number {
    const { interval } = this.settings;
    const bus = this.setup.buses.find(({ id }) => id === this.bus);
    return interval ? durationMs(interval) : (bus?.intervalMs ?? durationMs(DEFAULT_INTERVAL));
  }

  get currentMa(): number {
    const { profile } = this;
    const variant = variantValue(profile, this.identity, 'current');
    return currentMa(this.settings.current ?? variant ?? profile?.current ?? DEFAULT_CURRENT);
  }

  get depthCm(): number | undefined {
    const { depth } = this.settings;
    return depth === undefined ? undefined : lengthCm(depth);
  }

  /** Of an Acclima TDR probe; undefined for any other sensor. */
  get rods(): Rods | undefined {
    const { profile } = this;
    const length = variantValue(profile, this.identity, 'rodLength');
    if (length === undefined || profile?.timeOffsetPs === undefined) return undefined;
    return { lengthCm: lengthCm(length), timeOffsetPs: this.settings.timeOffsetPs ?? profile.timeOffsetPs };
  }

  get calibrations(): Calibration[] {
    // An EC that the sensor has corrected must not be corrected twice.
    return [this.entry?.calibration ?? []]
      .flat()
      .map((each) =>
        each.type === 'ec25' && this.profile?.correctsEc ? { ...each, percentPerDegree: 0 } : each,
      );
  }

  get groups(): Group[] {
    const { profile } = this;
    const known: Group[] = profile?.measurements ?? [];
    const commands = this.entry?.commands ?? (profile ? known.map(({ command }) => command) : ['M']);
    // C is the concurrent form of M, with the same values; where it has others, their count gives that away.
    const twinOf = (command: string): Group | undefined =>
      profile?.concurrent === false
        ? undefined
        : known.find((group) => group.command === command.replace('C', 'M'));
    return commands.map((command) => ({
      fields: this.binding.described[command],
      ...(known.find((group) => group.command === command) ?? twinOf(command)),
      command,
      numbers: this.binding.numbers?.[command],
    }));
  }

  /** The expected fields, any unnamed ones that the last measurement brought, and those computed from them. */
  get fields(): Field[] {
    const { groups, binding } = this;
    const expected = groups.map(
      ({ command, fields, perDepth }) =>
        (perDepth ? undefined : fields?.length) ?? binding.counts[command] ?? 0,
    );
    const seen = groups.map(({ command }, index) => binding.counts[command] ?? expected[index] ?? 0);
    const columns = [expected, seen].flatMap((counts) =>
      layOut(groups, counts).flatMap((group) => group.columns.filter(({ omit }) => !omit)),
    );
    columns.push(...derivedFrom(columns, this.profile?.derived));
    for (const calibration of this.calibrations) {
      const keys = columns.map(({ key }) => key);
      columns.push(
        ...formulasOf(calibration, keys)
          .filter(({ key }) => !keys.includes(key))
          .map(({ key }) => columnOf({ key })),
      );
    }
    return [...new Map(columns.map(({ key, label, unit }) => [key, { key, label, unit }])).values()];
  }

  /** The fields that say in a payload which sensor it is about. */
  stamp(gateway: string): Pick<SensorInfo, 'gateway' | 'bus' | 'sensor' | 'address' | 'serial'> {
    return {
      gateway,
      bus: this.bus,
      sensor: this.id,
      address: this.address,
      serial: this.identity.serial || null,
    };
  }

  info(gateway: string): SensorInfo {
    const { vendor, model, firmware, sdi12Version } = this.identity;
    return {
      ...this.stamp(gateway),
      label: this.settings.label ?? null,
      vendor,
      model,
      firmware,
      sdi12Version,
      profile: this.profile?.id ?? null,
      depthCm: this.depthCm ?? null,
      intervalMs: this.intervalMs,
      fields: this.fields,
      rodLengthCm: this.rods?.lengthCm ?? null,
      extended: this.binding.extended ?? null,
    };
  }
}
