import { listingsIn, occupantOf, type Place, type Probe, type Site, type SiteFile } from './site.js';

export function nameOf({ overrides, listing }: Place): string | undefined {
  return overrides.name ?? listing?.entry.name;
}

/** Whether its id is in use: it holds a probe, or the file names it. */
export function isLive(place: Place): boolean {
  return occupantOf(place) !== undefined || place.listing?.entry.name !== undefined;
}

/** An old id finds its place until another is given that id. */
export function placeById({ places }: Site, id: string): Place | undefined {
  return (
    places.find((place) => place.id === id && isLive(place)) ??
    places.find((place) => place.formerIds.includes(id)) ??
    places.findLast((place) => place.id === id)
  );
}

/** The ids that once had topics, and have no sensor now. */
export function unusedIds({ places }: Site): string[] {
  const used = new Set(places.filter(occupantOf).map(({ id }) => id));
  return [...new Set(places.flatMap(({ id, formerIds }) => [...formerIds, id]))].filter(
    (id) => !used.has(id),
  );
}

export function unique(wanted: string, taken: Set<string>): string {
  let text = wanted;
  for (let copy = 2; taken.has(text); copy++) text = `${wanted}-${copy}`;
  return text;
}

export function idFrom({ identity: { vendor, model, serial }, bus, address }: Omit<Probe, 'key'>): string {
  const id = serial
    ? `${vendor}-${model}-${serial}`
        .toLowerCase()
        .replace(/[^a-z0-9_]+/g, '-')
        .replace(/^-|-$/g, '')
    : `${bus.slice(0, 90)}-${address}`;
  return id.slice(0, 95) || 'sensor';
}

function namesIn(site: Site, file: SiteFile): string[] {
  return [
    ...listingsIn(file).map(({ entry }) => entry.name),
    ...site.places.filter(isLive).map(nameOf),
  ].flatMap((name) => name ?? []);
}

/** The ids that a probe cannot take for itself. */
export function takenIds(site: Site, file: SiteFile): Set<string> {
  const occupied = site.places.filter(occupantOf);
  return new Set([
    ...namesIn(site, file),
    ...occupied.map(({ ownId }) => ownId),
    // A probe that was dug out must not draw a zone away from its successor.
    ...occupied.flatMap(({ formerIds }) => formerIds.filter((id) => file.zoneSensors.includes(id))),
  ]);
}

/** Brings each id in line with its place's name. */
export function settleIds(site: Site, file: SiteFile): void {
  const fileNames = new Set(listingsIn(file).map(({ entry }) => entry.name));
  const live = site.places.filter(isLive);
  for (const place of live) {
    const { name, ...others } = place.overrides;
    if (name !== undefined && fileNames.has(name) && place.listing?.entry.name !== name)
      place.overrides = others;
  }
  const names = new Set(namesIn(site, file));
  for (const place of live) {
    if (nameOf(place) === undefined && names.has(place.ownId))
      place.ownId = unique(place.ownId, takenIds(site, file));
    const id = nameOf(place) ?? place.ownId;
    if (id === place.id) continue;
    if (place.id) place.formerIds = [...place.formerIds, place.id];
    place.id = id;
  }
  const ids = new Set(live.map(({ id }) => id));
  for (const place of site.places) {
    if (place.formerIds.some((id) => ids.has(id)))
      place.formerIds = place.formerIds.filter((id) => !ids.has(id));
  }
}

/** The keys under which the past of an id is stored. `series` lists each id that readings have, with its key. */
export function historyKeys(site: Site, series: { id: string; place: string }[], id: string): string[] {
  const place = placeById(site, id);
  const ids = place ? [place.id, ...place.formerIds] : [id];
  // Where damage took a place's record, the id is all there is to go by.
  const orphans = series.filter(
    (each) => ids.includes(each.id) && !site.places.some(({ key }) => key === each.place),
  );
  return [
    ...new Set([
      ...(place ? [place.key, ...(place.merged ?? [])] : []),
      ...orphans.map((each) => each.place),
    ]),
  ];
}
