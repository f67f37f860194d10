import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { Gateway } from '../../gateway/app/gateway.js';
import { completeConfig } from '../../gateway/config/load.js';
import { AcclimaSensor, SimulatedBus, VirtualClock } from '../../gateway/simulator/index.js';
import { systemClock } from '../../gateway/support/clock.js';
import { tempFolder } from './basics.js';

/** A real row from an Acclima probe in soil. */
export const SOIL = '+24.2+25.5+13.0+44+392';
export const SOIL_VALUES = { vwc: 24.2, temperature: 25.5, permittivity: 13, bulk_ec: 44, pore_ec: 392 };

/** An Acclima probe that always reads `SOIL`, with serial 1000 and its first address. */
export function probe(address, { faults = {}, ...options } = {}) {
  return new AcclimaSensor({
    address,
    serial: `1000${address}`,
    ...options,
    faults: { values: SOIL, ...faults },
  });
}

/**
 * The whole gateway in this process, with real SQLite, on a simulated bus at 1200-baud pace in virtual time.
 * With `realTime` the bus answers at once and the clock is the system's, as brokers need.
 */
export async function rig({
  sensors = [],
  mode = 'adapter',
  bus = {},
  link = {},
  adapter = {},
  config = {},
  realTime = false,
  connect = (_bus, _clock, wire) => wire.connect({ mode, ...adapter }),
} = {}) {
  const clock = realTime ? systemClock : new VirtualClock();
  const wire = new SimulatedBus({ clock, pace: realTime ? 'instant' : 'real', seed: 1 });
  for (const sensor of sensors) wire.add(sensor);
  const folder = tempFolder();
  const logs = [];
  const logger = pino({}, { write: (line) => logs.push(JSON.parse(line)) });
  const settle = (promise) => (realTime ? promise : clock.run(promise));
  const self = {
    clock,
    wire,
    folder,
    logs,
    settle,
    gateway: undefined as Gateway,
    readings: [],
    published: [],
    advance: (ms) => clock.advance(ms),
    events: (type) =>
      self.published
        .filter(({ kind, payload }) => kind === 'event' && payload.type === type)
        .map(({ payload }) => payload),
    current: (kind, id = '') => self.gateway.feed.current(kind, id),
    sent: (pattern) => wire.commands.map(({ text }) => text).filter((text) => pattern.test(text)),
    /** Hands the dispatcher a request. `replies` fills as they come; `final` is the last. */
    request(name, args = {}, extra = {}) {
      const replies = [];
      const payload = typeof args === 'string' ? args : JSON.stringify(args);
      const final = new Promise((resolve) => {
        const reply = (each) => replies.push(each) && each.status !== 'progress' && resolve(each);
        self.gateway.dispatcher.handle({
          name,
          payload,
          origin: { via: 'test', readOnly: false },
          reply,
          ...extra,
        });
      });
      return { replies, final };
    },
    ask: (name, args = {}, extra = {}) => settle(self.request(name, args, extra).final),
    /** `changes` go to the one bus, and `top` to the top level. */
    async start(changes = {}, top = {}) {
      const buses = [
        {
          link: { type: mode, path: 'simulated', startupDelay: '0s', ...link },
          interval: '10s',
          scan: '0-3',
          ...bus,
          ...changes,
        },
      ];
      const loaded = completeConfig(
        { id: 'test', broker: false, console: false, buses, ...config, ...top },
        folder,
      );
      self.gateway = new Gateway(loaded, {
        logger,
        clock,
        simulate: (each) => connect(each, clock, wire),
      });
      self.gateway.feed.publications$.subscribe((publication) => self.published.push(publication));
      self.gateway.pipeline.readings$.subscribe((reading) => self.readings.push(reading));
      await self.gateway.start();
    },
    async stop() {
      const { gateway } = self;
      self.gateway = undefined;
      if (gateway) await settle(gateway.stop());
    },
    async restart(changes = {}, top = {}) {
      await self.stop();
      await self.start(changes, top);
    },
  };
  onTestFinished(async () => {
    await self.stop();
    expect(logs.filter(({ msg }) => msg.startsWith('Unexpected'))).toEqual([]);
  });
  await self.start();
  return self;
}

/** The readings whose values the probe with their serial never sent. */
export function misattributed({ readings, wire }) {
  const truth = new Set(wire.measurements.map(({ serial, values }) => `${serial} ${values}`));
  return readings.filter(({ serial, raw }) => !truth.has(`${serial} ${raw}`));
}

/** Who is who in the readings of the next two rounds. */
export async function whoIsWho(test) {
  await test.advance(30_000);
  test.readings.length = 0;
  await test.advance(20_000);
  return [
    ...new Set(test.readings.map(({ sensor, serial, address }) => `${sensor}=${serial}@${address}`)),
  ].sort();
}

/** How often the bus came to life after a pause of a second or more. */
export function wakesOf({ commands }) {
  return commands.filter(({ atMs }, index) => atMs - (commands[index - 1]?.atMs ?? -Infinity) > 1000).length;
}
