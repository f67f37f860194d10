import { isDeepStrictEqual } from 'node:util';
import { probesOf, ZoneConfig } from '../../schemas/zones.js';
import { checkRefillPoint, checkZone } from '../config/check-zones.js';
import { placeById } from '../sensors/ids.js';
import type { Registry } from '../sensors/registry.js';
import type { Documents } from '../store/documents.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { describeProblem, problemsIn } from '../support/validate.js';

const DOCUMENT = 'zone-settings';
const MOST_ZONES = 500;

/** `null` gives a key back to the file. */
export type ZoneChanges = { [K in Exclude<keyof ZoneConfig, 'id'>]?: ZoneConfig[K] | null };

interface Remote {
  id: string;
  keys: Partial<ZoneConfig>;
  /** The place that each of its probes meant when they were set, since a name may pass to another. */
  places?: [sensor: string, place: string][];
  /** The file's zone of this id is not wanted. */
  isRemoved?: true;
}

function problemOf(zone: Partial<ZoneConfig>): string | undefined {
  const [misfit] = problemsIn(ZoneConfig, zone);
  const problem = misfit ?? checkZone('', zone as ZoneConfig)[0];
  return problem && describeProblem(problem);
}

/** In the form in which it was written, so that it can be sent back. */
export function withPresentIds(zone: ZoneConfig, currentId: (sensor: string) => string): ZoneConfig {
  const probes = zone.probes.map((probe) =>
    typeof probe === 'object' ? { ...probe, sensor: currentId(probe.sensor) } : currentId(String(probe)),
  );
  return { ...zone, probes };
}

/** The one place where the file's zones and those that were set remotely are merged. A remote key wins. */
export class ZoneSettings {
  #remote: Remote[];

  constructor(
    public file: ZoneConfig[],
    private readonly documents: Documents,
    private readonly registry: Registry,
  ) {
    this.#remote = documents.named<Remote[]>(DOCUMENT).read() ?? [];
  }

  get inForce(): ZoneConfig[] {
    return [...new Set([...this.file, ...this.#remote].map(({ id }) => id))].flatMap((id) => {
      const { file, remote, merged } = this.#partsOf(id);
      if (remote?.isRemoved) return [];
      return remote && !problemOf(merged) ? (merged as ZoneConfig) : (file ?? []);
    });
  }

  /** The present id of a sensor that a zone lists. */
  currentId(zone: string, sensor: string): string {
    const [, key] = this.#remote.find(({ id }) => id === zone)?.places?.find(([id]) => id === sensor) ?? [];
    const { places } = this.registry.site;
    const place =
      key === undefined
        ? undefined
        : (places.find(({ merged }) => merged?.includes(key)) ?? places.find((each) => each.key === key));
    return this.registry.currentId(place?.id ?? sensor);
  }

  /** Where the file does not apply as it is written. */
  warningsAbout(id: string): string[] {
    const { file, remote, merged } = this.#partsOf(id);
    if (!file || !remote) return [];
    if (remote.isRemoved)
      return [
        `The file has a zone "${id}", but it was removed remotely. To bring it back: sdi12-gateway send set-zone zone=${id}`,
      ];
    const problem = problemOf(merged);
    if (problem)
      return [
        `What was set remotely for zone "${id}" no longer fits the file, which applies alone: ${problem}`,
      ];
    const text = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
    const present = (zone: ZoneConfig, currentId: (sensor: string) => string): ZoneConfig => ({
      ...zone,
      probes: probesOf(withPresentIds(zone, currentId)),
    });
    const [written, applied] = [
      present(file, (sensor) => this.registry.currentId(sensor)),
      present(merged as ZoneConfig, (sensor) => this.currentId(id, sensor)),
    ];
    return (Object.keys(remote.keys) as (keyof ZoneConfig)[])
      .filter((key) => key in file && !isDeepStrictEqual(written[key], applied[key]))
      .map(
        (key) =>
          `The file gives zone "${id}" the ${key} ${text(file[key])}, but ${text(applied[key])} was set remotely and applies. To use the file's: sdi12-gateway send set-zone zone=${id} ${key}=null`,
      );
  }

  get warnings(): string[] {
    return this.file.flatMap(({ id }) => this.warningsAbout(id));
  }

  set(id: string, changes: ZoneChanges): void {
    const { file, remote } = this.#partsOf(id);
    const keys = Object.fromEntries(
      Object.entries({ ...remote?.keys, ...changes }).filter(([, value]) => value !== null),
    );
    const problem = problemOf({ ...file, ...keys, id });
    if (problem) throw new GatewayError('invalid-request', problem);
    const [slip] = changes.refillPoint ? checkRefillPoint(changes.refillPoint) : [];
    if (slip) throw new GatewayError('invalid-request', describeProblem(slip));
    if (!file && !remote && this.#remote.length >= MOST_ZONES)
      throw new GatewayError(
        'invalid-request',
        `There may be ${MOST_ZONES} zones at most. Remove one first.`,
      );
    const places =
      changes.probes === undefined
        ? remote?.places
        : probesOf({ probes: changes.probes ?? [] }).flatMap(({ sensor }): [string, string][] => {
            const place = placeById(this.registry.site, sensor);
            return place ? [[sensor, place.key]] : [];
          });
    this.#store(id, { id, keys, places });
  }

  remove(id: string): void {
    this.#store(id, this.#partsOf(id).file && { id, keys: {}, isRemoved: true });
  }

  #partsOf(id: string): { file?: ZoneConfig; remote?: Remote; merged: Partial<ZoneConfig> } {
    const [file, remote] = [
      this.file.find((zone) => zone.id === id),
      this.#remote.find((zone) => zone.id === id),
    ];
    return { file, remote, merged: { id, ...file, ...remote?.keys } };
  }

  #store(id: string, entry: Remote | undefined): void {
    const remote = [...this.#remote.filter((each) => each.id !== id), ...(entry ? [entry] : [])];
    try {
      this.documents.writeAllOrThrow([[DOCUMENT, remote]]);
    } catch (error) {
      throw new GatewayError(
        'busy',
        `Nothing was changed, because the change cannot be recorded (${messageOf(error)}). Free some disk space.`,
      );
    }
    this.#remote = remote;
  }
}
