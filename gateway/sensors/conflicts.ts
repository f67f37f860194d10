import type { Registry } from './registry.js';
import { type Listing, pointsAt } from './site.js';

export interface Conflict {
  listing: Listing;
  sensor: string;
  message: string;
}

export function describeEntry({ entry: { name, serial, address } }: Listing): string {
  return name ?? serial ?? `address ${address}`;
}

/** The entries that get no probe because the one that they point at answers for another sensor. */
export function conflictsOn(registry: Registry, bus: string): Conflict[] {
  return registry.waiting(bus).flatMap((listing) => {
    const sensor = registry.sensors.find((each) => each.confirmed && pointsAt(listing, each));
    if (!sensor) return [];
    const own = sensor.place.listing?.entry;
    const source = own
      ? `, by the entry with ${own.serial ? `serial ${own.serial}` : `address ${own.address}`}`
      : '';
    const message = `The entry for ${describeEntry(listing)} points at the probe at address ${sensor.address}, which is already ${sensor.id}${source}. Remove the entry that is out of date, or plug in the probe that is meant.`;
    return { listing, sensor: sensor.id, message };
  });
}

/** The entries whose probe is nowhere to be found. */
export function missingOn(registry: Registry, bus: string): Listing[] {
  const conflicts = conflictsOn(registry, bus);
  return registry.waiting(bus).filter((listing) => !conflicts.some((each) => each.listing === listing));
}
