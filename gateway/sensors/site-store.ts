import type { KnownBus, Place, Probe, Site } from './site.js';

/** What the site needs of the store. */
export interface Records {
  under<T>(prefix: string): T[];
  /** In one commit. Where the disk refuses, they are held and written later. */
  writeAll(documents: [name: string, value: unknown][]): void;
  writeAllOrThrow(documents: [name: string, value: unknown][]): void;
}

export const SITE_PREFIX = 'site/';

export function readSite(records: Records): Site {
  const places = records.under<Place>(`${SITE_PREFIX}place/`);
  const probes = records.under<Probe>(`${SITE_PREFIX}probe/`);
  const known = new Set(probes.map(({ key }) => key));
  return {
    // Damage may have taken a probe's record. Its place then waits for it, as if it had been forgotten.
    places: places.map((place) => ({
      ...place,
      installations: place.installations.map((each) =>
        known.has(each.probe) ? each : { to: each.from, ...each },
      ),
    })),
    probes,
    buses: records.under<KnownBus[]>(`${SITE_PREFIX}buses`).flat(),
  };
}

/** One document a record, so that a change writes little and damage takes little. */
export function changedRecords(before: Site, after: Site): [name: string, value: unknown][] {
  const unchanged = new Set<object>([...before.places, ...before.probes]);
  const changed = (kind: string, records: { key: string }[]): [string, unknown][] =>
    records
      .filter((record) => !unchanged.has(record))
      .map((record) => [`${SITE_PREFIX}${kind}/${record.key}`, record]);
  const buses: [string, unknown][] =
    before.buses === after.buses ? [] : [[`${SITE_PREFIX}buses`, after.buses]];
  return [...changed('place', after.places), ...changed('probe', after.probes), ...buses];
}
