import { closeSync, fsyncSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { it } from 'vitest';
import { AcclimaSensor, fieldSoil } from '../../gateway/simulator/index.js';
import { freePort, range, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { runGateway, tcpBus, writeConfig } from '../support/program.js';
import { proxy } from '../support/proxy.js';
import { rig, wakesOf } from '../support/rig.js';
import { START_MS } from '../support/store.js';
import { subscriber } from '../support/subscriber.js';
import { bytesWritten, listed, peakMb, probes, report, storeWith } from './measuring.js';

const HOURS = 6;
const ROUND_MS = 300_000;

it.each([false, true])('a day in the field, metered %s', async (metered) => {
  const network = await proxy((await mosquitto()).port);
  const url = `mqtt://127.0.0.1:${network.port}`;
  const test = await rig({
    sensors: range(1, 10).map(
      (index) =>
        new AcclimaSensor({
          address: index.toString(11).toUpperCase(),
          soil: fieldSoil({ depthCm: 5 * index }),
        }),
    ),
    bus: {
      interval: '5m',
      scan: 'all',
      sensors: range(1, 10).map((index) => ({
        address: index.toString(11).toUpperCase(),
        name: `bed-1-${5 * index}cm`,
      })),
    },
    config: { id: 'north-field', uplinks: [{ id: 'up', type: 'mqtt', url, metered }] },
  });
  // Virtual time moves in short steps, between which the real broker answers.
  async function pass(rounds) {
    for (const _round of range(1, rounds)) {
      for (const _step of range(1, ROUND_MS / 2000)) await test.advance(2000).then(() => delay(1));
      // The system would have written this file back by now, so that the next round dirties it again.
      const file = openSync(join(test.folder, 'data', 'gateway.seq'), 'r');
      fsyncSync(file);
      closeSync(file);
    }
  }
  await pass(13);
  test.wire.commands.length = 0;
  const before = [network.carried.bytes, bytesWritten({ child: process }), test.readings.length];
  await pass(12 * HOURS);
  const aDay = (bytes) => ((bytes * 24) / HOURS / 1e6).toFixed(2);
  const readings = test.readings.slice(before[2]);
  // Keep-alives run on real time, so they are counted as if the link were never busy.
  const pingBytes = (4 * HOURS * 3600) / (metered ? 240 : 30);
  report(
    `Uplink, both ways, ${metered ? 'metered' : 'by default'}`,
    `${aDay(network.carried.bytes - before[0] + pingBytes)} MB a day, with ${test.events('uplink-up').length} connection`,
    `${aDay(readings.reduce((sum, reading) => sum + JSON.stringify(reading).length, 0))} MB of readings`,
  );
  report(
    'Written to disk',
    `${aDay(bytesWritten({ child: process }) - before[1])} MB a day`,
    `${aDay(4096 * readings.length)} MB at one page a reading`,
  );
  report('Wakes of the bus', `${(wakesOf(test.wire) / 12 / HOURS).toFixed(2)} a round`, 'one');
});

it('the heaviest queries', async () => {
  const port = await freePort();
  const { link } = await tcpBus(probes(1));
  const buses = [{ link, interval: '1s', ...listed(1) }];
  const gateway = await runGateway(
    writeConfig({ dataDir: storeWith(1e7, 10), broker: { port }, retention: { maxSize: '5GB' }, buses }),
  );
  const listener = await subscriber(`mqtt://127.0.0.1:${port}`, {}, [
    'sdi12/test/replies/#',
    'sdi12/test/sensors/+/reading',
  ]);
  const latestMs = (readings) => Math.max(...readings.map(({ time }) => Date.parse(time) % 1000));
  await delay(8000);
  const idleMs = latestMs(listener.all('/reading').slice(2));
  const kinds = [
    [
      'trend',
      (index) => ({
        sensor: `probe-${index % 10}`,
        from: index % 16 ? START_MS - 365 * 864e5 : 1e11,
        to: START_MS,
        points: 1000,
      }),
    ],
    ['history', (index) => ({ from: START_MS - index * 30 * 864e5, limit: 1000 })],
    ['history', (index) => ({ sensor: `probe-${index % 10}`, from: 1e11, limit: 1000 })],
  ];
  listener.messages.length = 0;
  const startMs = Date.now();
  for (const [name, argsOf] of kinds) {
    const before = listener.all(name).length;
    for (const index of range(1, 64))
      listener.client.publish(
        `sdi12/test/commands/${name}`,
        JSON.stringify({ id: `${before}-${index}`, ...argsOf(index) }),
      );
    await until(() => listener.all(name).length === before + 64, 'the replies', 600_000);
  }
  const failed = listener.messages.filter(({ payload }) => payload.status === 'error').length;
  const readings = listener.all('/reading');
  report(
    'Three times 64 queries at once, at 10 million readings',
    `polls at most ${latestMs(readings)} ms late, ${readings.length} in ${Math.floor((Date.now() - startMs) / 1000)} s; peak ${peakMb(gateway)} MB; ${failed} errors`,
    `${idleMs} ms late when idle`,
  );
});
