import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import mqtt from 'mqtt';
import { pino } from 'pino';
import { it } from 'vitest';
import { Gateway } from '../../gateway/app/gateway.js';
import { completeConfig } from '../../gateway/config/load.js';
import { SimulatedBus, VirtualClock } from '../../gateway/simulator/index.js';
import { freePort, launch, range, tempFolder, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { runGateway, tcpBus, writeConfig } from '../support/program.js';
import { readingAt, START_MS } from '../support/store.js';
import { subscriber } from '../support/subscriber.js';
import {
  cpuMs,
  formatOneWith,
  listed,
  percentile,
  probes,
  report,
  residentMb,
  storeWith,
} from './measuring.js';

it('drain', async () => {
  const broker = await mosquitto();
  const bare = await mqtt.connectAsync(broker.url, { protocolVersion: 5 });
  bare.stream.setNoDelay(true);
  const [payload, bareStartMs] = [JSON.stringify(readingAt(1)), performance.now()];
  await Promise.all(
    range(1, 20).map(async () => {
      for (let sent = 0; sent < 10_000; sent++)
        await bare.publishAsync('sdi12/test/sensors/probe-1/reading', payload, { qos: 1 });
    }),
  );
  const bareRate = 200_000 / ((performance.now() - bareStartMs) / 1000);
  await bare.endAsync();

  const dataDir = storeWith(1_000_000);
  report(
    'Disk',
    `${(statSync(join(dataDir, 'gateway.db')).size / 1e6).toFixed(0)} bytes a reading`,
    `${payload.length} as JSON`,
  );
  const listener = await subscriber(broker.url, {}, 'sdi12/test/sensors/last/#');
  const { link } = await tcpBus(probes(1));
  const buses = [{ link, interval: '1s', scan: 'none', sensors: [{ address: 0, name: 'last' }] }];
  const gateway = await runGateway(
    writeConfig({ dataDir, buses, uplinks: [{ id: 'up', type: 'mqtt', url: broker.url }] }),
  );
  const [startMs, memory] = [performance.now(), []];
  await until(() => memory.push(residentMb(gateway)) && listener.last('/reading'), 'the drain', 900_000);
  const rate = 1e6 / ((performance.now() - startMs) / 1000);
  const lateMs = Math.max(
    ...listener
      .all('/state')
      .slice(2)
      .map(({ time }) => Date.parse(time) % 1000),
  );
  const mb = [0.2, 0.6, 0.99].map((share) => memory[Math.floor(memory.length * share)]).join(', ');
  report(
    'Draining 1,000,000',
    `${rate.toFixed(0)} a second, ${(rate / bareRate).toFixed(2)} x; ${mb} MB along the way; polls at most ${lateMs} ms late`,
    `${bareRate.toFixed(0)} a second`,
  );
});

it('memory and idle', async () => {
  const broker = await mosquitto();
  const [port, consolePort] = [await freePort(), await freePort()];
  const { bus, link } = await tcpBus(probes(62));
  const sensors = listed(62).sensors.map((each, at) => ({
    ...each,
    name: `probe-${at}`,
    depth: `${10 + 20 * (at % 3)}cm`,
  }));
  const config = (interval, dataDir = tempFolder()) =>
    writeConfig({
      dataDir,
      broker: { port },
      console: { port: consolePort },
      buses: [{ link, interval, ...listed(62), sensors }],
      zones: range(0, 19).map((zone) => ({
        id: `zone-${zone}`,
        fieldCapacity: '32%',
        refillPoint: '22%',
        probes: sensors.slice(3 * zone, 3 * zone + 3).map(({ name }) => name),
      })),
      uplinks: [{ id: 'up', type: 'mqtt', url: broker.url }],
    });
  const bareNode = launch(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
  const busy = await runGateway(config('1s'));
  await fetch(`http://127.0.0.1:${consolePort}/app.js`);
  const page = await subscriber(`ws://127.0.0.1:${consolePort}/mqtt`);
  await delay(5000);
  const memory = [];
  for (const _ of range(1, 30)) memory.push(await delay(1000).then(() => residentMb(busy)));
  report(
    'Memory: 62 sensors each second, 20 zones, broker, console and an uplink',
    `${Math.max(...memory)} MB at most`,
    `bare Node, ${residentMb(bareNode)} MB`,
  );

  bus.babble(true);
  const flooded = [];
  for (const wave of range(1, 100)) {
    for (const index of range(1, 999))
      page.client.publish(
        'sdi12/test/commands/measure',
        JSON.stringify({ id: `${wave}-${index}`, address: 1 }),
      );
    await page.client.publishAsync('sync', '', { qos: 1 });
    page.messages.length = 0;
    flooded.push(residentMb(busy));
  }
  report(
    '100,000 commands on a babbling bus',
    `${[19, 59, 99].map((wave) => flooded[wave]).join(', ')} MB along the way`,
    `${memory.at(-1)} MB before`,
  );
  bus.babble(false);
  await busy.kill();
  page.client.end(true);

  const idle = await runGateway(config('1d'));
  await delay(15_000);
  const before = [cpuMs(idle), cpuMs(bareNode)];
  await delay(30_000);
  report(
    'Idle',
    `${((cpuMs(idle) - before[0]) / 300).toFixed(2)} % of a core`,
    `bare Node, ${((cpuMs(bareNode) - before[1]) / 300).toFixed(2)} %`,
  );
});

it('a large store', async () => {
  const figures = [];
  for (const count of [1e6, 1e7]) {
    const port = await freePort();
    const config = writeConfig({
      dataDir: storeWith(count),
      broker: { port },
      retention: { maxSize: '5GB' },
      buses: [{ link: { type: 'uart', path: './none' } }],
    });
    const starts = [];
    for (const _ of range(1, 5)) {
      const startMs = performance.now();
      const gateway = await runGateway(config);
      starts.push(performance.now() - startMs);
      await gateway.kill('SIGTERM');
    }
    await runGateway(config);
    const { client } = await subscriber(`mqtt://127.0.0.1:${port}`, {}, 'sdi12/test/replies/#');
    client.stream.setNoDelay(true);
    const timed = async (name, days) => {
      const times = [];
      for (const index of range(1, 9)) {
        const startMs = performance.now();
        client.publish(
          `sdi12/test/commands/${name}`,
          JSON.stringify({
            sensor: `probe-${index}`,
            from: START_MS - days * 864e5,
            to: START_MS,
            ...(name === 'history' && { limit: 1000 }),
          }),
        );
        const reply = JSON.parse(
          await new Promise((resolve) => client.once('message', (_topic, payload) => resolve(payload))),
        );
        if (reply.error) throw new Error(reply.error.message);
        times.push(performance.now() - startMs);
      }
      return percentile(times, 0.5).toFixed(0);
    };
    figures.push(
      `start ${percentile(starts, 0.5).toFixed(0)} ms, a day's history ${await timed('history', 1)} ms, a year's trend ${await timed('trend', 365)} ms`,
    );
  }
  report('10 million readings', figures[1], `1 million: ${figures[0]}`);
});

it('an upgrade', async () => {
  const figures = [];
  for (const count of [100, 1e7]) {
    const { dataDir, sensors, entries } = formatOneWith(count);
    const { bus, link } = await tcpBus(sensors);
    const startMs = performance.now();
    await runGateway(
      writeConfig({ dataDir, retention: { maxSize: '5GB' }, buses: [{ link, sensors: entries }] }),
    );
    await until(() => bus.measurements.length > 0);
    figures.push(`${(performance.now() - startMs).toFixed(0)} ms`);
  }
  report(
    'Upgrade from format 1 with 10 million readings',
    `first poll after ${figures[1]}`,
    `100 readings: ${figures[0]}`,
  );
});

it('a simulated month', async () => {
  const clock = new VirtualClock();
  const wire = new SimulatedBus({ clock, pace: 'instant' });
  for (const sensor of probes(62)) wire.add(sensor);
  const buses = [
    {
      link: { type: 'adapter', path: 'simulated', startupDelay: '0s' },
      ...listed(62),
      verifyInterval: '1d',
      interval: '1h',
    },
  ];
  const config = completeConfig(
    { id: 'test', broker: { port: 0 }, console: { port: 0 }, buses },
    tempFolder(),
  );
  const gateway = new Gateway(config, {
    logger: pino({ level: 'silent' }),
    clock,
    simulate: () => wire.connect({ mode: 'adapter' }),
  });
  await gateway.start();
  const heap = [];
  for (const _ of range(1, 30)) {
    await clock.advance(86_400_000);
    wire.commands.length = 0;
    wire.measurements.length = 0;
    globalThis.gc();
    heap.push((process.memoryUsage().heapUsed / 1e6).toFixed(1));
  }
  report(
    'Heap over a simulated month, 62 sensors hourly',
    `${heap[14]} MB on day 15, ${heap[29]} MB on day 30`,
    `${heap[1]} MB on day 2`,
  );
  await clock.run(gateway.stop());
});
