import { Type } from '@sinclair/typebox';
import type { Database } from 'better-sqlite3';
import { Address, Closed, Duration, Id, Length } from '../../../schemas/common.js';
import { conforms } from '../../support/validate.js';
import { decodeStored } from '../damage.js';

// Splits each binding into a place and a probe, and files each series of readings under a place. The readings
// themselves are not touched, so the time that this takes does not grow with them.
// The shapes are written out here, because they must not follow later changes.

interface Binding {
  id: string;
  ownId: string;
  bus: string;
  address: string;
  identity: { vendor: string; model: string; serial: string };
  counts: Record<string, number>;
  entryAt?: { bus: string; address: string };
  overrides: object;
  contested?: boolean;
}

const SoundBinding = Type.Object({
  id: Id,
  ownId: Id,
  bus: Id,
  address: Address,
  entryAt: Type.Optional(Type.Object({ bus: Id, address: Address })),
  identity: Type.Record(
    Type.Union(['sdi12Version', 'vendor', 'model', 'firmware', 'serial'].map((key) => Type.Literal(key))),
    Type.String(),
  ),
  overrides: Type.Partial(Closed({ interval: Duration, label: Type.String(), depth: Length })),
  described: Type.Object({}),
  counts: Type.Object({}),
});

interface Series {
  name: string;
  lastSeq: number;
  /** Of its first and its last reading. */
  serials: [string | null, string | null];
}

export function toFormat2(db: Database): void {
  const read = <T>(name: string): T | undefined => {
    const body = db.prepare<[string], string>('SELECT body FROM documents WHERE name = ?').pluck().get(name);
    return body === undefined ? undefined : decodeStored(() => JSON.parse(body) as T);
  };
  const write = (name: string, value: unknown): void =>
    void db.prepare('INSERT OR REPLACE INTO documents VALUES (?, ?)').run(name, JSON.stringify(value));
  const stored = read<Binding[]>('bindings') ?? [];
  // Format 1 had no checksums, so its shape is all there is to check.
  const bindings = stored.filter((binding) => conforms(SoundBinding, binding));
  if (bindings.length < stored.length)
    write('damage', { cause: 'The record of a sensor was unreadable.', readings: [] });
  const heads = db
    .prepare<[], { sensor: number; description: string }>(
      'SELECT sensor, description FROM sources ORDER BY id',
    )
    .all()
    .map(({ sensor, description }) => ({
      sensor,
      ...decodeStored(() => {
        const { gateway, serial } =
          (JSON.parse(description) as { head?: { gateway?: string; serial?: string | null } }).head ?? {};
        return { gateway, serial };
      }),
    }));
  const series = db
    .prepare<[], { id: number; name: string; lastSeq: number }>(
      'SELECT id, name, last_seq AS lastSeq FROM sensors',
    )
    .all()
    .map(({ id, ...row }): Series => {
      const own = heads.filter(({ sensor }) => sensor === id);
      return { ...row, serials: [own[0]?.serial ?? null, own.at(-1)?.serial ?? null] };
    });
  const keys = decodeStored(() => placeKeys(bindings, series));
  const ids = [...new Set([...series.map(({ name }) => name), ...(read<string[]>('removed-sensors') ?? [])])];
  const formerIdsOf = (key: string): string[] => ids.filter((id) => id !== key && keys.get(id) === key);
  const now = new Date();

  for (const { id, ownId, entryAt, overrides, contested, ...probe } of bindings) {
    const [{ vendor, model }, commands] = [probe.identity, Object.keys(probe.counts)];
    const name = id === ownId ? {} : { name: id };
    const target = entryAt ? { address: entryAt.address } : { serial: probe.identity.serial };
    write(`site/probe/${ownId}`, { key: ownId, ...probe, ...(contested && { collidedAtMs: now.getTime() }) });
    write(`site/place/${id}`, {
      key: id,
      id,
      ownId,
      formerIds: formerIdsOf(id),
      overrides,
      installations: [{ probe: ownId, from: now.toISOString() }],
      ...((entryAt || id !== ownId) && {
        listing: { bus: entryAt?.bus ?? probe.bus, entry: { ...target, ...name } },
      }),
      correctionFor: 'installed',
      ...(commands.length > 0 && { keptKeys: { revision: 1, commands, vendor, model } }),
    });
  }
  for (const id of ids.filter(
    (each) => (keys.get(each) ?? each) === each && !bindings.some((binding) => binding.id === each),
  ))
    write(`site/place/${id}`, {
      key: id,
      id,
      ownId: id,
      formerIds: formerIdsOf(id),
      overrides: {},
      installations: [],
    });
  const buses = new Set(bindings.flatMap(({ bus, entryAt }) => [bus, entryAt?.bus ?? bus]));
  write(
    'site/buses',
    [...buses].map((id) => ({ id, link: '', entries: [] })),
  );

  const cursors = db
    .prepare<[], string>("SELECT name FROM documents WHERE name GLOB 'cursor/*'")
    .pluck()
    .all();
  for (const name of cursors)
    write(`uplink/${name.slice('cursor/'.length)}/gateway-ids`, [
      ...new Set(heads.flatMap(({ gateway }) => gateway ?? [])),
    ]);

  db.exec(`
    DELETE FROM documents WHERE name IN ('bindings', 'removed-sensors');
    ALTER TABLE sensors RENAME TO sensors_1;
    ALTER TABLE sources RENAME TO sources_1;
    -- One row for each id under which a place has readings.
    CREATE TABLE sensors (
      id INTEGER PRIMARY KEY, name TEXT NOT NULL, last_seq INTEGER NOT NULL, place TEXT NOT NULL, UNIQUE (place, name)
    ) STRICT;
    CREATE TABLE sources (
      id INTEGER PRIMARY KEY, sensor INTEGER NOT NULL, description TEXT NOT NULL, UNIQUE (sensor, description)
    ) STRICT;
    INSERT INTO sensors SELECT id, name, last_seq, name FROM sensors_1;
    INSERT INTO sources SELECT id, sensor, description FROM sources_1;
    DROP TABLE sensors_1;
    DROP TABLE sources_1;
  `);
  for (const [id, key] of keys) {
    db.prepare('UPDATE sensors SET place = ? WHERE name = ?').run(key, id);
    db.prepare("UPDATE journal SET key = ? WHERE kind = 'waveform' AND key = ?").run(key, id);
  }
}

/** By id, the key of its place. Format 1 lost sight of a series at a rename; the serial ties it to the next. */
function placeKeys(bindings: Binding[], series: Series[]): Map<string, string> {
  const keys = new Map([
    ...bindings.map(({ id, ownId }) => [ownId, id] as const),
    ...bindings.map(({ id }) => [id, id] as const),
  ]);
  const newestFirst = series.toSorted((a, b) => b.lastSeq - a.lastSeq);
  for (const { name, lastSeq, serials } of newestFirst.filter((each) => !keys.has(each.name))) {
    const serial = serials[1];
    const [next, ...others] = newestFirst.filter(
      (each) => each.lastSeq > lastSeq && serial && each.serials[0] === serial,
    );
    const key = next && keys.get(next.name);
    // Some makers give every unit the same serial.
    const isCertain = key && others.every((other) => keys.get(other.name) === key);
    keys.set(name, isCertain ? key : name);
  }
  return keys;
}
