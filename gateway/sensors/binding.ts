import type { SensorEntry } from '../../schemas/config.js';
import type { ProfileField } from '../../schemas/profile.js';
import type { ExtendedIdentity } from '../acclima/extended-identity.js';
import type { BusSettings } from '../config/bus-settings.js';
import type { Identity } from '../sdi12/replies.js';

/** What is stored about a sensor, so that its id outlives an address change and a restart. */
export interface Binding {
  /** As last published. */
  id: string;
  /** The id that it has without a name. */
  ownId: string;
  bus: string;
  address: string;
  /** Set from just before an address change until the sensor has been identified again. */
  movingTo?: string;
  identity: Identity;
  extended?: ExtendedIdentity;
  /** Where the configuration file places the entry that this sensor was found for. */
  entryAt?: { bus: string; address: string };
  /** Set remotely; they win over the file. */
  overrides: Pick<SensorEntry, 'interval' | 'label' | 'depth'>;
  /** By command: the fields from the sensor's own metadata, and how many values came last. */
  described: Record<string, ProfileField[]>;
  counts: Record<string, number>;
  /** By command: the n of each value's `value_n`. */
  numbers?: Record<string, number[]>;
  /** Its address was shared of late, so another sensor there does not mean that this one is gone. */
  contested?: boolean;
}

/** Firmware is left out: an update does not make another sensor. */
export function sameSensor(a: Identity, b: Identity): boolean {
  return a.vendor === b.vendor && a.model === b.model && a.serial === b.serial;
}

export function ownIdFor(identity: Identity, bus: string, address: string, taken: Set<string>): string {
  const { vendor, model, serial } = identity;
  const wanted = serial
    ? `${vendor}-${model}-${serial}`
        .toLowerCase()
        .replace(/[^a-z0-9_]+/g, '-')
        .replace(/^-|-$/g, '')
    : `${bus.slice(0, 90)}-${address}`;
  const base = wanted.slice(0, 95) || 'sensor';
  let id = base;
  for (let copy = 2; taken.has(id); copy++) id = `${base}-${copy}`;
  return id;
}

/** Pairs stored sensors with the entries of a file that may have been edited since. */
export function matchEntries(bindings: Binding[], buses: BusSettings[]): Map<Binding, SensorEntry> {
  type Rule = (binding: Binding, entry: SensorEntry, bus: string) => boolean;
  const foundFor: Rule = ({ entryAt }, entry, bus) => !entry.serial && entryAt?.bus === bus;
  const sameName = (binding: Binding, entry: SensorEntry): boolean =>
    binding.id === (entry.name ?? binding.ownId);
  const rules: Rule[] = [
    (binding, entry) => entry.serial === binding.identity.serial,
    // The file may still show the address where the sensor was first found, or have caught up.
    (binding, entry, bus) =>
      foundFor(binding, entry, bus) &&
      sameName(binding, entry) &&
      (entry.address === binding.entryAt?.address || entry.address === binding.address),
    // Renamed in the file, with either address.
    (binding, entry, bus) => foundFor(binding, entry, bus) && entry.address === binding.address,
    (binding, entry, bus) => foundFor(binding, entry, bus) && entry.address === binding.entryAt?.address,
  ];
  const matched = new Map<Binding, SensorEntry>();
  const open = new Map(buses.flatMap((bus) => bus.entries.map((entry) => [entry, bus.id] as const)));
  for (const rule of rules) {
    for (const [entry, bus] of open) {
      const binding = bindings.find((each) => !matched.has(each) && rule(each, entry, bus));
      if (!binding) continue;
      matched.set(binding, entry);
      open.delete(entry);
    }
  }
  return matched;
}
