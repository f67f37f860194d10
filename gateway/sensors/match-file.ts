import { isDeepStrictEqual } from 'node:util';
import type { SensorEntry } from '../../schemas/config.js';
import {
  isBare,
  type KnownBus,
  type Listing,
  listingsIn,
  type Place,
  type Probe,
  pointsAt,
  probeIn,
  type Site,
  type SiteFile,
  sameLocation,
  targetOf,
} from './site.js';

// Pairs the stored places with the entries of a file that may have been edited since.

interface Candidate {
  place: Place;
  probe: Probe | undefined;
}
type Rule = (candidate: Candidate, listing: Listing) => boolean;

export function knownBuses({ buses }: SiteFile): KnownBus[] {
  return buses.map(({ id, link, entries }) => ({
    id,
    link,
    entries: entries.map(({ name, address }) => ({ ...(name && { name }), ...(address && { address }) })),
  }));
}

/** A bus whose id was changed is known by its link, or else by its entries. */
export function followBusIds(site: Site, file: SiteFile): void {
  const buses = knownBuses(file);
  const gone = site.buses.filter(({ id }) => !buses.some((bus) => bus.id === id));
  const added = buses.filter(({ id }) => !site.buses.some((bus) => bus.id === id));
  const signs: ((old: KnownBus, bus: KnownBus) => boolean)[] = [
    (old, bus) => old.link === bus.link,
    (old, bus) => old.entries.length > 0 && isDeepStrictEqual(old.entries, bus.entries),
    // Store format 1 recorded neither.
    (old) => old.link === '' && gone.length === 1 && added.length === 1,
  ];
  const ids = new Map<string, string>();
  for (const isSame of signs) {
    for (const old of gone.filter(({ id }) => !ids.has(id))) {
      const bus = added.find((each) => ![...ids.values()].includes(each.id) && isSame(old, each));
      if (bus) ids.set(old.id, bus.id);
    }
  }
  if (ids.size === 0) return;
  const follow = (listing: Listing): Listing => ({ ...listing, bus: ids.get(listing.bus) ?? listing.bus });
  site.buses = site.buses.map((bus) => ({ ...bus, id: ids.get(bus.id) ?? bus.id }));
  for (const probe of site.probes) probe.bus = ids.get(probe.bus) ?? probe.bus;
  for (const place of site.places) {
    place.listing &&= follow(place.listing);
    place.listingBefore &&= follow(place.listingBefore);
    place.bareListings &&= place.bareListings.map(follow);
  }
}

export function isDormant({ listing }: Place, file: SiteFile): boolean {
  return listing !== undefined && !file.buses.some(({ id }) => id === listing.bus);
}

/** The settings that two entries share, less those in which they differ. */
function likeness(a: SensorEntry, b: SensorEntry): number {
  const keys = Object.keys({ ...a, ...b }) as (keyof SensorEntry)[];
  return keys
    .filter((key) => key !== 'name' && key !== 'address')
    .reduce((sum, key) => sum + (isDeepStrictEqual(a[key], b[key]) ? 1 : -1), 0);
}

/** Whether one of `others` is more like an old entry than the entry that now stands at its address. */
function fitsBetter(old: SensorEntry, entries: SensorEntry[], others: SensorEntry[]): boolean {
  const own = entries.find(({ address }) => address === old.address);
  return others.some(
    (other) => own && (!old.depth || other.depth === old.depth) && likeness(old, other) > likeness(old, own),
  );
}

/** Entries may have been added, but each that was there has its address and its order. */
function keepsAddresses(old: KnownBus, entries: SensorEntry[]): boolean {
  const addresses = old.entries.map(({ address }) => address);
  const kept = entries.map(({ address }) => address).filter((each) => addresses.includes(each));
  return addresses.length > 0 && isDeepStrictEqual(addresses, kept);
}

/** The places whose entries stand where they stood, so that the file may still show addresses that are out of date. */
function editedInPlace(site: Site, { id: bus, entries }: SiteFile['buses'][number]): Place[] {
  const before = site.places.flatMap((place) =>
    place.listing?.bus === bus ? { place, old: place.listing.entry, probe: probeIn(site, place) } : [],
  );
  const nameHasMoved = before.some(({ old }) =>
    entries.some(({ name, address }) => name && name === old.name && address !== old.address),
  );
  if (nameHasMoved || !site.buses.some((old) => old.id === bus && keepsAddresses(old, entries))) return [];
  // A sorted file keeps its order of addresses through a trade, which shows as two entries' settings moving.
  const anyHaveTraded = before.filter(({ old }) => fitsBetter(old, entries, entries)).length > 1;
  // Probes that are known to have left their listed addresses are judged by where they went.
  const away = before.filter(({ old, probe }) => probe && !pointsAt({ bus, entry: old }, probe));
  const caughtUp = away.filter(({ old, probe }) =>
    fitsBetter(
      old,
      entries,
      entries.filter(({ address }) => address === probe?.address),
    ),
  );
  return before
    .filter((each) => (away.length > 1 && away.includes(each) ? caughtUp.length < 2 : !anyHaveTraded))
    .map(({ place }) => place);
}

/** The surest first. A guess rests on an address that the probe may have left while the gateway was down. */
function rulesFor(file: SiteFile, inPlace: Place[]): { sure: Rule[]; guesses: Rule[] } {
  const sameName: Rule = ({ place: { listing, overrides } }, { entry: { name } }) =>
    (listing !== undefined && listing.entry.name === name) || (name !== undefined && overrides.name === name);
  const sameTarget: Rule = ({ place }, listing) =>
    place.listing !== undefined &&
    targetOf(isDormant(place, file) ? { ...place.listing, bus: listing.bus } : place.listing) ===
      targetOf(listing);
  const sameButAddress: Rule = ({ place }, { entry }) =>
    isDeepStrictEqual({ ...place.listing?.entry, address: '' }, { ...entry, address: '' });
  return {
    sure: [
      (each, listing) => sameTarget(each, listing) && isDeepStrictEqual(each.place.listing, listing),
      (each, listing) =>
        pointsAt(listing, each.probe) &&
        sameName(each, listing) &&
        (listing.entry.name !== undefined || sameButAddress(each, listing)),
      (each, listing) => sameName(each, listing) && sameTarget(each, listing),
      (each, listing) => listing.entry.serial !== undefined && sameTarget(each, listing),
      ({ probe }, listing) => listing.entry.serial !== undefined && pointsAt(listing, probe),
      (each, listing) => inPlace.includes(each.place) && sameTarget(each, listing),
    ],
    guesses: [
      ({ place, probe }, listing) => place.listing !== undefined && pointsAt(listing, probe),
      (each, listing) => sameTarget(each, listing) && !isDormant(each.place, file),
    ],
  };
}

/** `moved` is a probe that has just been found at another address, after the file was matched with its old one. */
export function matchListings(site: Site, file: SiteFile, moved?: Probe): void {
  const open = new Map(listingsIn(file).map((listing) => [targetOf(listing), listing]));
  for (const place of site.places) {
    place.bareListings &&= place.bareListings.filter((bare) => {
      const listing = open.get(targetOf(bare));
      return listing && isBare(listing) && open.delete(targetOf(bare));
    });
  }
  const isDisplaced = (probe?: Probe): boolean =>
    !!moved && !!probe && probe !== moved && sameLocation(probe, moved);
  const doubtful = moved ? site.places.filter(({ listingBefore }) => listingBefore) : [];
  for (const place of doubtful)
    Object.assign(place, { listing: place.listingBefore, listingBefore: undefined });
  // The others come first, so that none loses its entry to a place that had the same one earlier.
  const candidates = [...site.places.filter((place) => !doubtful.includes(place)), ...doubtful].map(
    (place) => ({ place, probe: probeIn(site, place) }),
  );
  const located = candidates.map(({ place, probe }) => ({
    place,
    probe: isDisplaced(probe) ? undefined : probe,
  }));
  const { sure, guesses } = rulesFor(
    file,
    moved ? [] : file.buses.flatMap((bus) => editedInPlace(site, bus)),
  );
  const matched = new Map<Place, { listing: Listing; guessed?: boolean; byName?: boolean }>();
  for (const rule of [...sure, ...guesses]) {
    for (const [target, listing] of open) {
      const found = located.find((each) => !matched.has(each.place) && rule(each, listing));
      if (!found) continue;
      matched.set(found.place, { listing, guessed: guesses.includes(rule) });
      open.delete(target);
    }
  }
  // A name whose place has no other entry stays with that place: its entry now points at another probe.
  for (;;) {
    const named = new Map(listingsIn(file).map((listing) => [listing.entry.name, listing]));
    const nameOf = ({ listing }: Place): string => listing?.entry.name ?? '';
    const kept = [...matched].flatMap(([each, { listing }]) =>
      nameOf(each) === listing.entry.name ? nameOf(each) : [],
    );
    const place = site.places.find(
      (each) => !matched.has(each) && named.has(nameOf(each)) && !kept.includes(nameOf(each)),
    );
    const listing = place && named.get(nameOf(place));
    if (!place || !listing) break;
    for (const [other, match] of matched) if (match.listing.entry === listing.entry) matched.delete(other);
    matched.set(place, { listing, byName: true });
  }

  const hasGuesses = [...matched.values()].some(({ guessed }) => guessed);
  for (const { place, probe } of candidates) {
    const { listing, guessed, byName } = matched.get(place) ?? {};
    // A bus may be out of the file for a while only.
    if (isDeepStrictEqual(listing, place.listing) || (!listing && isDormant(place, file))) continue;
    if (!listing || !place.listing || targetOf(listing) !== targetOf(place.listing)) {
      place.released = place.listing ? undefined : place.released;
      place.redirected = (byName && probe && listing && !pointsAt(listing, probe)) || undefined;
    }
    // A guess may have given its entry to another.
    place.listingBefore =
      guessed || (hasGuesses && !listing) ? (place.listingBefore ?? place.listing) : undefined;
    place.listing = listing;
  }
}

/** A place that lost its entry waits only for the guesses that may have given it away. */
export function dropSettledDoubts({ places }: Site): void {
  if (places.some(({ listing, listingBefore }) => listing && listingBefore)) return;
  for (const place of places.filter(({ listingBefore }) => listingBefore)) place.listingBefore = undefined;
}
