import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedBroker } from '../broker/broker.js';
import { AuditTrail } from '../commands/audit-trail.js';
import type { Services } from '../commands/command.js';
import { Dispatcher } from '../commands/dispatcher.js';
import { ConsoleServer } from '../console/server.js';
import { Feed } from '../pipeline/feed.js';
import { publishHealth } from '../pipeline/health.js';
import { publishSensors } from '../pipeline/sensor-topics.js';
import type { Replay } from '../replay/replay.js';
import { ADDRESSES } from '../sdi12/address.js';
import { Registry } from '../sensors/registry.js';
import { type Sensor, setupOf } from '../sensors/sensor.js';
import type { LogEntry } from '../store/reading-log.js';
import { Store } from '../store/store.js';
import { systemClock } from '../support/clock.js';
import { failedWith } from '../support/errors.js';
import { createLogger } from '../support/logger.js';
import { print } from '../support/output.js';
import { stopRequested } from '../support/stop-request.js';

const ID = 'replay';
const BUS = 'file';
const HOST = '127.0.0.1';
const ENTRIES_A_COMMIT = 5000;

/** A sensor for each of the file's probes. */
function registryFor({ file, ids, intervalMs }: Replay, store: Store, feed: Feed): Registry {
  const series = file.series.slice(0, ADDRESSES.length);
  const profiles = series.map(({ values }, index) => ({
    id: ids[index] ?? '',
    title: '',
    measurements: [{ command: 'M', fields: Object.keys(values).map((key) => ({ key })) }],
  }));
  const sensors = series.map(({ depthCm }, index) => ({
    address: ADDRESSES[index],
    name: ids[index],
    profile: ids[index],
    label: `${depthCm} cm`,
    depth: `${depthCm}cm`,
  }));
  const bus = {
    id: BUS,
    link: { type: 'adapter', path: BUS } as const,
    interval: `${Math.max(1000, intervalMs)}ms`,
    sensors,
  };
  const registry = new Registry(setupOf({ buses: [bus] }, profiles), store.documents, systemClock, () => {});
  publishSensors(registry, [BUS], feed, store.reader);
  for (const [index, { name }] of series.entries()) {
    const identity = { sdi12Version: '', vendor: 'Column', model: name, firmware: '', serial: '' };
    registry.bind({ bus: BUS, address: ADDRESSES[index] ?? '' }, identity, undefined);
  }
  return registry;
}

function storeRows(replay: Replay, registry: Registry, store: Store, feed: Feed): void {
  const sensors = replay.ids.map((id) => registry.byId(id) as Sensor | undefined);
  const heads = sensors.map(
    (sensor) => sensor && { stamp: sensor.stamp(ID), place: sensor.place.key, fields: sensor.fields },
  );
  const [entries, latest] = [[] as LogEntry[], new Map<string, LogEntry>()];
  let seq = 0;
  for (const { time, readings, zone } of replay.rows()) {
    for (const [index, reading] of readings.entries()) {
      const head = heads[index];
      if (!reading || !head) continue;
      const { values, flags, raw } = reading;
      const entry = {
        reading: { ...head.stamp, seq: ++seq, time, values, flags, raw },
        place: head.place,
        fields: head.fields,
      };
      latest.set(head.place, entry);
      if (entries.push(entry) >= ENTRIES_A_COMMIT) store.log.append(entries.splice(0));
    }
    if (Date.parse(time) === replay.file.times.at(-1)) feed.publish('zoneState', zone.zone, zone);
  }
  if (entries.length > 0) store.log.append(entries);
  for (const { reading } of latest.values()) feed.publish('state', reading.sensor, reading);
  feed.publish('zoneInfo', replay.zone.config.id, replay.zone.info());
}

/** Serves the console as it would have looked at a file's last row. Nothing in it can be changed. */
export async function showReplay(replay: Replay, name: string, port: number): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'sdi12-replay-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const { times } = replay.file;
  const clock = { ...systemClock, wallMs: () => (times.at(-1) ?? 0) + 1 };
  const [feed, store, logger] = [
    new Feed(ID, clock),
    new Store(folder, systemClock, () => {}),
    createLogger('error'),
  ];
  replay.intervalMs = (times.at(-1) ?? 0) - (times.at(-2) ?? 0);
  const registry = registryFor(replay, store, feed);
  storeRows(replay, registry, store, feed);
  // Only commands that read get through, and they need no more.
  const services: Partial<Services> = {
    clock,
    feed,
    registry,
    buses: [],
    reader: store.reader,
    zones: { byId: () => replay.zone } as Pick<Services['zones'], 'byId'> as Services['zones'],
    waveforms: store.journal('waveform', 1),
    audit: new AuditTrail(store.journal('audit', 1)),
  };
  const reading = new Dispatcher(services as Services, (error) => logger.error(String(error)));
  const dispatcher = {
    lateReplies$: reading.lateReplies$,
    handle: (incoming: Parameters<Dispatcher['handle']>[0]) =>
      reading.handle({ ...incoming, origin: { ...incoming.origin, readOnly: true } }),
  };
  const broker = new EmbeddedBroker(
    { host: HOST, port: 0 },
    { feed, cursor: store.liveCursor(), dispatcher, clock, logger },
  );
  const server = new ConsoleServer(
    { host: HOST, port },
    { connect: (stream, from) => broker.accept(stream, from) },
  );
  await broker.start();
  const parts = { simulated: false, rawAllowed: false, buses: {}, uplinks: {}, replayOf: name };
  const stopHealth = publishHealth(feed, clock, () => ({
    ...parts,
    store: { ...store.health(), invalid: 0 },
  }));
  feed.publish('status', '', 'online');
  try {
    await server.start();
    print(`Console: ${server.url}#/${ID}/zone/${replay.zone.config.id}\nCtrl-C ends it.`);
    await stopRequested();
  } catch (error) {
    if (failedWith(error, 'busy')) error.message = error.message.replace('console.port', '--console-port');
    throw error;
  } finally {
    stopHealth();
    server.close();
    await broker.close();
    store.close();
  }
}
