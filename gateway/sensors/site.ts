import type { Calibration } from '../../schemas/calibration.js';
import type { SensorEntry } from '../../schemas/config.js';
import type { ProfileField } from '../../schemas/profile.js';
import type { ExtendedIdentity } from '../acclima/extended-identity.js';
import type { KeptKeys } from '../profiles/groups.js';
import type { Identity } from '../sdi12/replies.js';

// What is stored about the field. A change to these shapes needs a migration.

export interface Location {
  bus: string;
  address: string;
}

/** What corrects one unit's own error, and so holds for no other. A profile holds for its model too. */
export interface Correction {
  calibration?: Calibration[];
  timeOffsetPs?: number;
  rodLength?: string;
  profile?: string;
}

/** A piece of hardware, and where it last answered. */
export interface Probe extends Location {
  key: string;
  identity: Identity;
  /** Its serial field as first seen, where a setting or new firmware has changed it since. */
  firstSerial?: string;
  /** Set from just before an address change until the probe has been identified again. */
  movingTo?: string;
  /** When its address was last seen to be shared. */
  collidedAtMs?: number;
  extended?: ExtendedIdentity;
  correction?: Correction;
  /** One that was taken away again. If its numbers come back, they are still not for another probe. */
  formerCorrection?: Correction;
  /** By command: the fields from its own metadata, how many values came last, and the n of each `value_n`. */
  described: Record<string, ProfileField[]>;
  counts: Record<string, number>;
  numbers?: Record<string, number[]>;
}

export interface Installation {
  probe: string;
  from: string;
  to?: string;
}

/** An entry of the configuration file. */
export interface Listing {
  bus: string;
  entry: SensorEntry;
}

export type Overrides = Pick<SensorEntry, 'name' | 'interval' | 'label' | 'depth' | 'keys' | 'calibration'>;

/** A place in the ground. Users call it a sensor. */
export interface Place {
  /** Never changes. History and Home Assistant's entities hang on it. */
  key: string;
  /** Its name in topics. */
  id: string;
  /** The id that it has without a name. */
  ownId: string;
  formerIds: string[];
  /** Set remotely. */
  overrides: Overrides;
  /** Oldest first. */
  installations: Installation[];
  /** Its entry, as the file last had it. */
  listing?: Listing;
  /** Set while an edited entry is matched by an address that its probe has not confirmed. */
  listingBefore?: Listing;
  /** Its entry was edited to point elsewhere, so it belongs to whichever probe answers there. */
  redirected?: true;
  /** Entries that hold nothing but an address where its probe once was. */
  bareListings?: Listing[];
  /** The parts of its correction that were just written, and are for the next probe that answers. */
  newlyWritten?: (keyof Correction)[];
  /** The items of its calibration that are still written, and were an earlier probe's. */
  disowned?: Calibration[];
  /** Set by the upgrade from format 1: the file's correction is for the probe on record. */
  correctionFor?: 'installed';
  /** Set by an upgrade, for the model that was in the place. */
  keptKeys?: KeptKeys & Pick<Identity, 'vendor' | 'model'>;
  /** The probe that left for another place. It does not come back by itself. */
  released?: string;
  /** The key of the place whose nameless entry passed to this one. */
  succeeds?: string;
  /** The keys of places that turned out to be this one. */
  merged?: string[];
}

/** A bus as the file last had it, by which it is known again under another id. */
export interface KnownBus {
  id: string;
  link: string;
  entries: Pick<SensorEntry, 'name' | 'address'>[];
}

export interface Site {
  places: Place[];
  probes: Probe[];
  buses: KnownBus[];
}

/** What the rules need of the configuration. */
export interface SiteFile {
  buses: { id: string; link: string; entries: SensorEntry[] }[];
  /** The sensor ids that zones use. */
  zoneSensors: string[];
}

/** Firmware is left out: an update does not make another probe. */
export function sameProbe(a: Identity, b: Identity): boolean {
  return (
    a.vendor === b.vendor &&
    a.model === b.model &&
    hasSerial({ ...a, serialAfter: a.serialAfter ?? b.serialAfter }, b.serial)
  );
}

/** `serial` may be the whole field, with any firmware or setting in it, or the number alone. */
export function hasSerial({ serial: field, serialAfter }: Identity, serial: string | undefined): boolean {
  const numberIn = (text: string): string => (serialAfter && text.split(serialAfter).at(-1)) || text;
  return serial !== undefined && numberIn(field) === numberIn(serial);
}

export function sameLocation(a: Location, b: Location): boolean {
  return a.bus === b.bus && a.address === b.address;
}

/** The key of the probe that is in a place now. */
export function occupantOf({ installations }: Place): string | undefined {
  const last = installations.at(-1);
  return last?.to === undefined ? last?.probe : undefined;
}

export function probeIn(site: Site, place: Place): Probe | undefined {
  const key = occupantOf(place);
  return key === undefined ? undefined : site.probes.find((probe) => probe.key === key);
}

export function placeOf(site: Site, probe: string | undefined): Place | undefined {
  return probe === undefined ? undefined : site.places.find((place) => occupantOf(place) === probe);
}

export function listingsIn({ buses }: SiteFile): Listing[] {
  return buses.flatMap(({ id, entries }) => entries.map((entry) => ({ bus: id, entry })));
}

/** What an entry points at. No two entries of a valid file share it. */
export function targetOf({ bus, entry }: Listing): string {
  return entry.serial === undefined ? `${bus} ${entry.address}` : `serial: ${entry.serial}`;
}

export function pointsAt(
  { bus, entry }: Listing,
  probe: (Location & Pick<Probe, 'identity'>) | undefined,
): boolean {
  if (!probe) return false;
  return entry.serial === undefined
    ? bus === probe.bus && entry.address === probe.address
    : hasSerial(probe.identity, entry.serial);
}

/** As `init` writes one: it says where to look, and nothing else. */
export function isBare({ entry }: Listing): boolean {
  return Object.keys(entry).join() === 'address';
}

/** The entries of the file that have no probe. */
export function waitingListings(site: Site, file: SiteFile): Listing[] {
  const filled = new Set(
    site.places
      .flatMap((place) => [
        ...(place.listing && occupantOf(place) && !place.redirected ? [place.listing] : []),
        ...(place.bareListings ?? []),
      ])
      .map(targetOf),
  );
  return listingsIn(file).filter((listing) => !filled.has(targetOf(listing)));
}
