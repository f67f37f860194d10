import type { Calibration } from '../../schemas/calibration.js';
import type { Config, SensorEntry } from '../../schemas/config.js';
import type { Field, GatewayEvent, SensorInfo } from '../../schemas/payloads.js';
import type { Profile } from '../../schemas/profile.js';
import type { Rods } from '../acclima/analysis.js';
import { type BusSettings, busSettings, DEFAULT_INTERVAL } from '../config/bus-settings.js';
import { formulasOf } from '../profiles/calibration.js';
import { columnOf, derivedFrom, type Group, layOut } from '../profiles/layout.js';
import { profileFor, variantValue } from '../profiles/profiles.js';
import type { Identity } from '../sdi12/replies.js';
import { currentMa, durationMs, lengthCm } from '../support/quantity.js';
import { Behaviour } from './behaviour.js';
import { settingsOf } from './settings.js';
import type { Place, Probe, SiteFile } from './site.js';
import { isConfirmed, type SensorState, statusOf } from './state.js';

const DEFAULT_CURRENT = '80mA';

export interface Setup extends SiteFile {
  buses: BusSettings[];
  profiles: Profile[];
}

export function setupOf({ buses, zones = [] }: Config, profiles: Profile[]): Setup {
  const zoneSensors = zones.flatMap(({ probes }) => probes.map(({ sensor }) => sensor));
  return { buses: buses.map(busSettings), zoneSensors, profiles };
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

/** A probe in its place, and what follows from the two. The object stays with the probe. */
export class Sensor {
  /** Changed by the registry alone. */
  state: SensorState = 'starting';
  behaviour = new Behaviour();
  #place: Place;
  #probe: Probe;
  #settings: SensorEntry;

  constructor(
    place: Place,
    probe: Probe,
    private readonly setup: Setup,
  ) {
    this.#place = place;
    this.#probe = probe;
    this.#settings = settingsOf(place, probe);
  }

  /** For the registry alone. */
  follow(place: Place, probe: Probe): this {
    if (place === this.#place && probe === this.#probe) return this;
    if (probe.identity.firmware !== this.identity.firmware) this.behaviour = new Behaviour();
    this.#place = place;
    this.#probe = probe;
    this.#settings = settingsOf(place, probe);
    return this;
  }

  get place(): Place {
    return this.#place;
  }

  get probe(): Probe {
    return this.#probe;
  }

  get id(): string {
    return this.place.id;
  }

  get bus(): string {
    return this.probe.bus;
  }

  get address(): string {
    return this.probe.address;
  }

  get identity(): Identity {
    return this.probe.identity;
  }

  get status(): 'unknown' | 'online' | 'offline' {
    return statusOf(this.state);
  }

  get confirmed(): boolean {
    return isConfirmed(this.state);
  }

  get settings(): SensorEntry {
    return this.#settings;
  }

  get profile(): Profile | undefined {
    return profileFor(this.setup.profiles, this.identity, this.settings.profile);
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
    return [this.settings.calibration ?? []]
      .flat()
      .map((each) =>
        each.type === 'ec25' && this.profile?.correctsEc ? { ...each, percentPerDegree: 0 } : each,
      );
  }

  get groups(): Group[] {
    const { profile } = this;
    const known: Group[] = profile?.measurements ?? [];
    const commands = this.settings.commands ?? (profile ? known.map(({ command }) => command) : ['M']);
    // C is the concurrent form of M, with the same values; where it has others, their count gives that away.
    const twinOf = (command: string): Group | undefined =>
      profile?.concurrent === false
        ? undefined
        : known.find((group) => group.command === command.replace('C', 'M'));
    return commands.map((command) => ({
      fields: this.probe.described[command],
      ...(known.find((group) => group.command === command) ?? twinOf(command)),
      command,
      numbers: this.probe.numbers?.[command],
    }));
  }

  /** The expected fields, any unnamed ones that the last measurement brought, and those computed from them. */
  get fields(): Field[] {
    const { groups, probe } = this;
    const expected = groups.map(
      ({ command, fields, perDepth }) =>
        (perDepth ? undefined : fields?.length) ?? probe.counts[command] ?? 0,
    );
    const seen = groups.map(({ command }, index) => probe.counts[command] ?? expected[index] ?? 0);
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
      place: this.place.key,
      label: this.settings.label ?? null,
      vendor,
      model,
      firmware,
      sdi12Version,
      profile: this.profile?.id ?? null,
      depthCm: this.depthCm ?? null,
      intervalMs: this.intervalMs,
      fields: this.fields,
      setRemotely: Object.keys(this.place.overrides),
      rodLengthCm: this.rods?.lengthCm ?? null,
      extended: this.probe.extended ?? null,
    };
  }
}
