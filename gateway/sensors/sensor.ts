import { isDeepStrictEqual } from 'node:util';
import type { Calibration } from '../../schemas/calibration.js';
import type { Config, SensorEntry } from '../../schemas/config.js';
import type { Field, GatewayEvent, SensorInfo } from '../../schemas/payloads.js';
import type { Profile } from '../../schemas/profile.js';
import { probesOf } from '../../schemas/zones.js';
import type { Rods } from '../acclima/analysis.js';
import { type BusSettings, busSettings, DEFAULT_INTERVAL } from '../config/bus-settings.js';
import { calibrationWarning, formulasOf } from '../profiles/calibration.js';
import { errorCodesOf } from '../profiles/decode.js';
import { groupsOf, type KeptKeys, resetsSums } from '../profiles/groups.js';
import { columnOf, derivedFrom, type Group, layOut } from '../profiles/layout.js';
import { makerProfilesFor, profileFor, variantValue } from '../profiles/profiles.js';
import { publicField } from '../profiles/quantities.js';
import type { Identity } from '../sdi12/replies.js';
import { currentMa, durationMs, lengthCm } from '../support/quantity.js';
import { Behaviour } from './behaviour.js';
import { hiddenSettings, settingsOf, unapplied } from './settings.js';
import type { Place, Probe, SiteFile } from './site.js';
import { isConfirmed, type SensorState, statusOf } from './state.js';

const DEFAULT_CURRENT = '80mA';

export interface Setup extends SiteFile {
  buses: BusSettings[];
  profiles: Profile[];
}

export function setupOf({ buses, zones = [] }: Config, profiles: Profile[]): Setup {
  const zoneSensors = zones.flatMap(probesOf).map(({ sensor }) => sensor);
  return { buses: buses.map(busSettings), zoneSensors, profiles };
}

/** The fields that say in an event which sensor it is about. */
export function about({
  bus,
  id,
  address,
  serial,
}: Sensor): Pick<GatewayEvent, 'bus' | 'sensor' | 'address' | 'serial'> {
  return { bus, sensor: id, address, ...(serial && { serial }) };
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

  get serial(): string {
    return this.probe.firstSerial ?? this.identity.serial;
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
    const wantedMs = interval ? durationMs(interval) : (bus?.intervalMs ?? durationMs(DEFAULT_INTERVAL));
    return Math.max(wantedMs, durationMs(this.profile?.minInterval ?? '0s'));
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
    return {
      lengthCm: lengthCm(this.settings.rodLength ?? length),
      timeOffsetPs: this.settings.timeOffsetPs ?? profile.timeOffsetPs,
    };
  }

  get calibrations(): Calibration[] {
    // An EC that the sensor has corrected must not be corrected twice.
    return [this.settings.calibration ?? []]
      .flat()
      .map((each) =>
        each.type === 'ec25' && this.profile?.correctsEc ? { ...each, percentPerDegree: 0 } : each,
      );
  }

  /** About settings that may not be what was meant. */
  get warnings(): string[] {
    const { id, place, settings } = this;
    const text = (value: unknown): string =>
      typeof value === 'string' ? value : JSON.stringify(value ?? []);
    const odd = calibrationWarning(this.calibrations);
    return [
      ...Object.entries(hiddenSettings(place)).map(
        ([key, value]) =>
          `The file gives ${id} the ${key} ${text(value)}, but ${text(settings[key as keyof typeof settings])} was set remotely and applies. To use the file's: sdi12-gateway send configure sensor=${id} ${key}=null`,
      ),
      ...unapplied(place, settings).map(
        (each) =>
          `The settings of ${id} have ${each}, which was for an earlier probe and is not applied. Remove it, or write what holds for this probe.`,
      ),
      ...(odd ? [`The calibration of ${id} ${odd}`] : []),
    ];
  }

  get errorCodes(): ReturnType<typeof errorCodesOf> {
    return errorCodesOf(this.profile, makerProfilesFor(this.setup.profiles, this.identity));
  }

  get groups(): Group[] {
    return this.#groups(this.#keptKeys);
  }

  /** Whether a command as on the wire, such as MC1, resets its sums. */
  isResetBy(body: string): boolean {
    return resetsSums(this.profile, this.#groups(undefined), body);
  }

  /** Whether any of its commands does, in any form. */
  get hasSums(): boolean {
    const { profile, groups } = this;
    return !!profile?.resetBy || groups.some(({ command }) => this.isResetBy(command));
  }

  get fields(): Field[] {
    return this.#fieldsOf(this.groups);
  }

  /** Where it keeps older keys: those that it could have. */
  get offeredKeys(): string[] | undefined {
    if (!this.#keptKeys) return undefined;
    const [now, newest] = [this.fields, this.#fieldsOf(this.#groups(undefined))];
    return isDeepStrictEqual(now, newest) ? undefined : newest.map(({ key }) => key);
  }

  get #keptKeys(): KeptKeys | undefined {
    const { keptKeys } = this.place;
    const { keys, profile } = this.settings;
    if (keptKeys?.vendor !== this.identity.vendor || keptKeys.model !== this.identity.model) return undefined;
    const choseNewer = profile !== undefined && (this.profile?.revision ?? 1) > keptKeys.revision;
    return keys === 'newest' || choseNewer ? undefined : keptKeys;
  }

  #groups(kept: KeptKeys | undefined): Group[] {
    const { described, numbers } = this.probe;
    return groupsOf({ profile: this.profile, commands: this.settings.commands, described, numbers, kept });
  }

  /** The expected fields, any unnamed ones that the last measurement brought, and those computed from them. */
  #fieldsOf(groups: Group[]): Field[] {
    const { probe } = this;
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
    return [...new Map(columns.map((column) => [column.key, publicField(column)])).values()];
  }

  /** The fields that say in a payload which sensor it is about. */
  stamp(gateway: string): Pick<SensorInfo, 'gateway' | 'bus' | 'sensor' | 'address' | 'serial'> {
    return {
      gateway,
      bus: this.bus,
      sensor: this.id,
      address: this.address,
      serial: this.serial || null,
    };
  }

  info(gateway: string): SensorInfo {
    const { vendor, model, firmware, sdi12Version } = this.identity;
    const { offeredKeys, warnings, calibrations } = this;
    const { depth, interval, calibration } = this.settings;
    return {
      ...this.stamp(gateway),
      place: this.place.key,
      label: this.settings.label ?? null,
      vendor,
      model,
      firmware,
      sdi12Version,
      profile:
        this.groups.some(({ profiled }) => profiled) || !this.#keptKeys ? (this.profile?.id ?? null) : null,
      depthCm: this.depthCm ?? null,
      intervalMs: this.intervalMs,
      fields: this.fields,
      ...(offeredKeys && { offeredKeys }),
      settings: { depth, interval, ...(calibrations.length > 0 && { calibration }) },
      ...(warnings.length > 0 && { warnings }),
      setRemotely: Object.keys(this.place.overrides),
      rodLengthCm: this.rods?.lengthCm ?? null,
      extended: this.probe.extended ?? null,
    };
  }
}
