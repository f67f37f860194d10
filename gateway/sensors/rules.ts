import { isDeepStrictEqual } from 'node:util';
import type { Identity } from '../sdi12/replies.js';
import { assignCalibration, claimCorrection, followingCorrections } from './corrections.js';
import { idFrom, nameOf, placeById, settleIds, takenIds, unique } from './ids.js';
import { dropSettledDoubts, followBusIds, isDormant, knownBuses, matchListings } from './match-file.js';
import { type OverrideChanges, withChanges } from './settings.js';
import {
  isBare,
  type Listing,
  type Location,
  occupantOf,
  type Place,
  type Probe,
  placeOf,
  pointsAt,
  probeIn,
  type Site,
  type SiteFile,
  sameLocation,
  sameProbe,
  targetOf,
  waitingListings,
} from './site.js';

// Which probe is in which place. Each exported rule is pure: it gives a new site, in which the records that
// it did not change are the same objects.

/** Time to sort out two probes on one address, which means unplugging the rightful one. */
const CONTESTED_MS = 3_600_000;

export interface Context {
  file: SiteFile;
  wallMs: number;
}

/** An identity that was read at an address. `known` is the key of the installed probe that it is, if any. */
export interface Sighting extends Location {
  identity: Identity;
  known?: string;
}

/** The file was read. */
export function fileRead(site: Site, context: Context): Site {
  return edit(site, context, (draft) => {
    followBusIds(draft, context.file);
    followingCorrections(draft, () => matchListings(draft, context.file));
    const unlisted = draft.buses.filter(({ id }) => !context.file.buses.some((bus) => bus.id === id));
    draft.buses = [
      ...knownBuses(context.file),
      ...unlisted.filter(({ id }) => draft.probes.some(({ bus }) => bus === id)),
    ];
    for (const place of draft.places.filter(({ correctionFor }) => correctionFor === 'installed'))
      claimCorrection(draft, place, probeIn(draft, place));
  });
}

export function probeFound(site: Site, context: Context, sighting: Sighting): { site: Site; probe: string } {
  let key = '';
  const next = edit(site, context, (draft) => {
    const probe = locate(draft, context, sighting);
    key = probe.key;
    const inherited = inheritance(draft, context, { ...sighting, known: key });
    if (inherited && nameOf(inherited) === undefined)
      passEntry(inherited, placeOf(draft, key) ?? newPlace(draft, context, probe));
    else if (inherited) install(draft, context, inherited, probe, 'by address');
    adoptListing(draft, context, probe);
    claimCorrection(draft, placeOf(draft, key) ?? newPlace(draft, context, probe), probe);
  });
  return { site: next, probe: key };
}

/** The place that would pass to a probe because it has the address of the one that was there. */
export function inheritance(site: Site, { file, wallMs }: Context, sighting: Sighting): Place | undefined {
  if (!isFree(placeOf(site, sighting.known))) return undefined;
  const other = site.probes
    .filter((probe) => sameLocation(probe, sighting) && !sameProbe(probe.identity, sighting.identity))
    .filter(({ collidedAtMs = -Infinity }) => Math.abs(wallMs - collidedAtMs) >= CONTESTED_MS)
    .map(({ key }) => placeOf(site, key))
    .find((place) => place?.listing && !place.listing.entry.serial && !place.redirected);
  const hasOwnEntry = (listing: Listing): boolean => !!listing.entry.serial && pointsAt(listing, sighting);
  return other && !waitingListings(site, file).some(hasOwnEntry) ? other : undefined;
}

/** An operator says that this probe is now in that place. */
export function replaced(site: Site, context: Context, placeKey: string, probeKey: string): Site {
  return edit(site, context, (draft) => {
    const [place, probe] = [byKey(draft.places, placeKey), byKey(draft.probes, probeKey)];
    install(draft, context, place, probe, 'by command');
    claimCorrection(draft, place, probe);
  });
}

export function configured(site: Site, context: Context, placeKey: string, changes: OverrideChanges): Site {
  return edit(site, context, (draft) => {
    const place = byKey(draft.places, placeKey);
    followingCorrections(draft, () => {
      place.overrides = withChanges(place.overrides, changes);
    });
    // Unlike an edit of the file, this is meant for the probe that the operator sees.
    if (changes.calibration) assignCalibration(draft, place);
    if (changes.calibration !== undefined) claimCorrection(draft, place, probeIn(draft, place));
  });
}

/** Its probe is gone for good. The history stays, and so does an entry of the file. */
export function forgotten(site: Site, context: Context, placeKey: string): Site {
  return edit(site, context, (draft) => {
    const place = byKey(draft.places, placeKey);
    Object.assign(probeIn(draft, place) ?? {}, {
      described: {},
      counts: {},
      numbers: undefined,
      movingTo: undefined,
    });
    place.overrides = {};
    place.bareListings = undefined;
    vacate(place, context);
  });
}

function byKey<T extends { key: string }>(records: T[], key: string): T {
  const record = records.find((each) => each.key === key);
  if (!record) throw new RangeError(`There is no record "${key}".`);
  return record;
}

/** Whether a probe in this place may be drawn into another without being asked. */
function isFree(place: Place | undefined): boolean {
  return !place || (!place.listing && nameOf(place) === undefined);
}

/** Runs `change` on shallow copies, so it may set a record's fields but not change what they hold. */
function edit(site: Site, { file }: Context, change: (draft: Site) => void): Site {
  const draft = {
    buses: site.buses,
    places: site.places.map((place) => ({ ...place })),
    probes: site.probes.map((probe) => ({ ...probe })),
  };
  change(draft);
  dropSettledDoubts(draft);
  settleIds(draft, file);
  const orOriginal = <T extends object>(record: T, original: T | undefined): T =>
    original && (Object.keys(record) as (keyof T)[]).every((key) => record[key] === original[key])
      ? original
      : record;
  return {
    buses: draft.buses,
    places: draft.places.map((place, index) => orOriginal(place, site.places[index])),
    probes: draft.probes.map((probe, index) => orOriginal(probe, site.probes[index])),
  };
}

/** Records where the probe is, and settles what an edit of the file had left open about its place. */
function locate(site: Site, context: Context, { bus, address, identity, known }: Sighting): Probe {
  const isSpare = (probe: Probe): boolean =>
    sameProbe(probe.identity, identity) &&
    (identity.serial !== '' || sameLocation(probe, { bus, address })) &&
    !placeOf(site, probe.key);
  let probe = known === undefined ? site.probes.find(isSpare) : byKey(site.probes, known);
  if (!probe) {
    const facts = { bus, address, identity, described: {}, counts: {} };
    probe = { key: unique(idFrom(facts), new Set(site.probes.map(({ key }) => key))), ...facts };
    site.probes.push(probe);
  }
  const moved = !sameLocation(probe, { bus, address });
  Object.assign(probe, { bus, address, movingTo: undefined }, moved && { collidedAtMs: undefined });
  if (probe.identity.serial !== identity.serial) probe.firstSerial ??= probe.identity.serial;
  if (!isDeepStrictEqual(probe.identity, identity)) probe.identity = identity;

  const place = placeOf(site, probe.key);
  if (!place) return probe;
  if (moved && site.places.some(({ listingBefore }) => listingBefore)) {
    // Probes were re-addressed while the gateway was down, so the file was matched with old addresses.
    followingCorrections(site, () => matchListings(site, context.file, probe));
  }
  place.listingBefore = undefined;
  if (isDormant(place, context.file)) place.listing = undefined;
  if (place.redirected && place.listing && !pointsAt(place.listing, probe)) vacate(place, context);
  place.redirected = undefined;
  return probe;
}

/** Gives the probe the entry that waits for it: as a name for its place, or as a place to move into. */
function adoptListing(site: Site, context: Context, probe: Probe): void {
  const own = placeOf(site, probe.key);
  if (own?.listing && !isBare(own.listing)) return;
  const waiting = waitingListings(site, context.file)
    .filter((listing) => pointsAt(listing, probe))
    .sort((a, b) => Number(!a.entry.serial) - Number(!b.entry.serial));
  for (const listing of waiting) {
    const holder = site.places.find(
      (place) => place.listing && targetOf(place.listing) === targetOf(listing),
    );
    if (holder && (holder.released === probe.key || !isFree(own))) continue;
    if (holder) {
      if (!occupantOf(holder) && own) holder.overrides = { ...own.overrides, ...holder.overrides };
      install(site, context, holder, probe, 'by address');
    } else {
      const former = isFree(own) ? formerHolder(site, listing, probe) : undefined;
      if (former && former !== own) {
        // Named first, so that it keeps its id. Its numbers are judged once the probe is in it.
        former.listing = { ...listing, entry: { name: listing.entry.name } };
        install(site, context, former, probe, 'by address');
      }
      const place = former ?? own ?? newPlace(site, context, probe, listing);
      if (own?.listing) own.bareListings = [...(own.bareListings ?? []), own.listing];
      followingCorrections(site, () => {
        place.listing = listing;
      });
    }
    return;
  }
}

/** The place that had an entry's name before the entry was taken out, if its probe is evidently gone. */
function formerHolder(site: Site, { entry: { name } }: Listing, probe: Probe): Place | undefined {
  const place = name === undefined ? undefined : placeById(site, name);
  const occupant = place && probeIn(site, place);
  return place && isFree(place) && (!occupant || sameLocation(occupant, probe)) ? place : undefined;
}

/** A probe that was forgotten goes back to where it was. */
function newPlace(site: Site, context: Context, probe: Probe, listing?: Listing): Place {
  const ownId = unique(idFrom(probe), takenIds(site, context.file));
  let place = site.places.findLast(
    (each) => !each.listing && !each.released && each.installations.at(-1)?.probe === probe.key,
  );
  if (!place) {
    const key = unique(listing?.entry.name ?? ownId, new Set(site.places.map((each) => each.key)));
    place = { key, id: '', ownId, formerIds: [], overrides: {}, installations: [] };
    site.places.push(place);
  }
  place.ownId = ownId;
  place.installations = [
    ...place.installations,
    { probe: probe.key, from: new Date(context.wallMs).toISOString() },
  ];
  return place;
}

/** With no name, an id tells of its probe. So the settings pass on, and each keeps its id until `replace` joins them. */
function passEntry(from: Place, to: Place): void {
  const { listing, overrides, newlyWritten } = from;
  Object.assign(to, { listing, overrides, newlyWritten, succeeds: from.key });
  Object.assign(from, { listing: undefined, listingBefore: undefined, newlyWritten: undefined });
}

function vacate(place: Place, { wallMs }: Context): void {
  const to = new Date(wallMs).toISOString();
  place.installations = place.installations.map((each) => ({ ...each, to: each.to ?? to }));
  place.redirected = undefined;
  place.listingBefore = undefined;
}

function install(
  site: Site,
  context: Context,
  place: Place,
  probe: Probe,
  how: 'by address' | 'by command',
): void {
  const left = placeOf(site, probe.key);
  const isNamed = nameOf(place) !== undefined;
  if (isNamed || how === 'by address')
    place.ownId = left?.ownId ?? unique(idFrom(probe), takenIds(site, context.file));
  if (left) {
    // What it measured meanwhile is this place's if it never was elsewhere, or if its id comes along.
    if (how === 'by address' && (!isNamed || place.installations.at(-1)?.probe === probe.key))
      place.merged = [...(place.merged ?? []), left.key, ...(left.merged ?? [])];
    if (left.succeeds === place.key && !place.listing) {
      Object.assign(place, { listing: left.listing, overrides: left.overrides });
      left.listing = undefined;
    } else if (left.listing && isBare(left.listing)) {
      place.bareListings = [...(place.bareListings ?? []), left.listing];
      left.listing = undefined;
    }
    left.overrides = withChanges(left.overrides, { name: null });
    left.released = probe.key;
    vacate(left, context);
  }
  vacate(place, context);
  place.released = undefined;
  place.installations = [
    ...place.installations,
    { probe: probe.key, from: new Date(context.wallMs).toISOString() },
  ];
}
