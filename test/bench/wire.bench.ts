import { closeSync, fsyncSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { it, onTestFinished } from 'vitest';
import { SimulatedBus, serveSerial } from '../../gateway/simulator/index.js';
import { freePort, range, tempFolder, until } from '../support/basics.js';
import { runGateway, serialPair, tcpBus, writeConfig } from '../support/program.js';
import { SOIL } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { captureOf, MEDIA } from '../support/traces.js';
import { listed, percentile, probes, report } from './measuring.js';

const CHARACTER_MS = 25 / 3;

async function gatewayOn(buses) {
  const port = await freePort();
  await runGateway(writeConfig({ broker: { port }, buses }));
  const listener = await subscriber(`mqtt://127.0.0.1:${port}`, {}, 'sdi12/test/sensors/+/reading');
  listener.client.stream.setNoDelay(true);
  const arrivals = [];
  listener.client.on(
    'message',
    (topic, payload) =>
      topic.endsWith('/reading') && arrivals.push({ ...JSON.parse(payload), atMs: performance.now() }),
  );
  return { client: listener.client, arrivals };
}

/** The first rounds overrun, since each sensor is identified too. They are over when one starts on time. */
async function steadyRounds(arrivals, count, intervalMs) {
  const startedOnTime = ({ address, time }) => address === '0' && Date.parse(time) % intervalMs < 200;
  await until(
    () => arrivals.length > count && arrivals.slice(count).some(startedOnTime),
    'steady rounds',
    600_000,
  );
}

async function serialBus(type, count, bus) {
  const { host, device } = await serialPair();
  const wire = new SimulatedBus();
  for (const sensor of probes(count)) wire.add(sensor);
  const server = await serveSerial(wire, { path: device, mode: type });
  onTestFinished(() => server.close());
  return {
    wire,
    ...(await gatewayOn([{ link: { type, path: host, startupDelay: '0s' }, ...listed(count), ...bus }])),
  };
}

/** What the standard and a probe that takes 400 ms need. A break by baud change lasts 15 ms, not 12. */
function neededMs(type, concurrent, count) {
  const wake = (type === 'uart' ? 15 : 12) + CHARACTER_MS;
  const data = (4 + 1 + SOIL.length + 6) * CHARACTER_MS;
  // On a UART each of a probe's two commands waits until the line has been released.
  const release = type === 'uart' ? 2 * 7.5 : 0;
  if (concurrent) return count * (release + 2 * wake + (4 + 1 + 8) * CHARACTER_MS + data);
  return (
    count * (release + wake + (4 + 1 + 7 + 3) * CHARACTER_MS + 400 + (type === 'uart' ? 0 : wake) + data)
  );
}

it.each([
  ['adapter', false],
  ['adapter', true],
  ['uart', false],
  ['uart', true],
])('round: %s, concurrent %s', async (type, concurrent) => {
  const { wire, arrivals } = await serialBus(type, 10, {
    interval: '10s',
    ...(concurrent && { currentBudget: '800mA' }),
  });
  await until(() => new Set(arrivals.map(({ address }) => address)).size === 10);
  await steadyRounds(arrivals, 10, 10_000);
  // From the round's due time until the last reading reaches a subscriber.
  const nextRoundMs = async () => {
    await delay(10_000 - (Date.now() % 10_000));
    const dueMs = performance.now() - ((Date.now() + 5000) % 10_000) + 5000;
    return (
      (await until(() => arrivals.find(({ address, atMs }) => address === '9' && atMs > dueMs + 2000))).atMs -
      dueMs
    );
  };
  await nextRoundMs();
  const [healthyMs, baselineMs] = [
    (await nextRoundMs()) / 2 + (await nextRoundMs()) / 2,
    neededMs(type, concurrent, 10),
  ];
  const work = `Round of 10, ${type}, ${concurrent ? 'concurrent' : 'one at a time'}`;
  report(
    work,
    `${healthyMs.toFixed(0)} ms, ${(healthyMs / baselineMs).toFixed(3)} x`,
    `${baselineMs.toFixed(0)} ms on the wire`,
  );
  wire.sensors[4].faults.dead = true;
  const [dying, dead] = [await nextRoundMs(), await nextRoundMs()].map((ms) =>
    (ms - 0.9 * healthyMs).toFixed(0),
  );
  report(
    `${work}, one dead`,
    `${dying} ms more in its first round, then ${dead} ms`,
    'nine tenths of the round above',
  );
});

it('measure during a capture', async () => {
  const { wire, client, arrivals } = await serialBus('adapter', 1, { interval: '1000d' });
  await until(() => arrivals.length > 0);
  client.publish('sdi12/test/commands/capture-waveform', '{"address":0,"mode":"full"}');
  await until(() => wire.commands.some(({ text }) => text.startsWith('0XA')));
  const waits = [];
  for (const index of range(1, 15)) {
    await delay(150 + 11 * index);
    const [askedMs, before] = [performance.now(), arrivals.length];
    client.publish('sdi12/test/commands/measure', '{"address":0}');
    await until(() => arrivals.length > before);
    waits.push(wire.commands.findLast(({ text }) => text === '0MC!').atMs - askedMs);
  }
  report(
    'measure during a full capture',
    `on the wire after ${Math.max(...waits).toFixed(0)} ms at worst`,
    `one point and a break take ${(14 * CHARACTER_MS + 41).toFixed(0)} ms`,
  );
});

it('latency', async () => {
  const { bus, link } = await tcpBus(probes(62));
  const { arrivals } = await gatewayOn([{ link, interval: '2s', ...listed(62) }]);
  await until(() => arrivals.length > 1200);
  // At instant pace the reply follows its D command at once.
  const asked = bus.commands.filter(({ text }) => text.endsWith('D0!'));
  const delays = arrivals
    .slice(200)
    .map(
      ({ address, atMs }) =>
        atMs - asked.findLast((command) => command.text[0] === address && command.atMs < atMs).atMs,
    );
  const file = openSync(join(tempFolder(), 'file'), 'w');
  const syncs = range(1, 500).map(() => {
    const startMs = performance.now();
    writeSync(file, Buffer.alloc(12_288));
    fsyncSync(file);
    return performance.now() - startMs;
  });
  closeSync(file);
  report(
    'Last byte to a subscriber',
    `p50 ${percentile(delays, 0.5).toFixed(1)} ms, p99 ${percentile(delays, 0.99).toFixed(1)} ms`,
    `a bare fsync, p99 ${percentile(syncs, 0.99).toFixed(1)} ms`,
  );
});

it('waveforms', async () => {
  const results = [];
  for (const medium of MEDIA) {
    const full = await captureOf(medium, 'full', 99);
    for (const seed of range(1, 10))
      results.push(
        await captureOf(medium, 'adaptive', seed).then(({ reads, travelTimePs }) => ({
          reads,
          offPs: Math.abs(travelTimePs - full.travelTimePs),
        })),
      );
  }
  const worst = (key) => Math.max(...results.map((result) => result[key]));
  report(
    `${results.length} adaptive captures`,
    `at worst ${worst('reads')} reads, and ${worst('offPs')} ps off`,
    'the full capture, 4000 reads',
  );
});

it('8 buses of 62', async () => {
  const wires = await Promise.all(
    range(1, 8).map((number) =>
      tcpBus(
        probes(62).map((sensor) =>
          Object.assign(sensor, { serial: `${number}-${sensor.address.charCodeAt(0)}` }),
        ),
        { pace: 'real' },
      ),
    ),
  );
  const { arrivals } = await gatewayOn(
    wires.map(({ link }, index) => ({ id: `b${index}`, link, interval: '1m', ...listed(62) })),
  );
  await until(() => new Set(arrivals.map(({ sensor }) => sensor)).size === 496, 'every sensor', 600_000);
  await steadyRounds(arrivals, 496, 60_000);
  await delay(60_000 - (Date.now() % 60_000));
  const fromMs = Date.now() - 100;
  await delay(119_500);
  const counted = arrivals.filter(({ time }) => Date.parse(time) >= fromMs);
  const latestMs = Math.max(...counted.map(({ time }) => Date.parse(time) % 60_000));
  report(
    '8 buses of 62 at a 1-minute interval',
    `${new Set(counted.map(({ sensor, time }) => sensor + time.slice(0, 16))).size} of ${counted.length} readings in a round of their own, the last ${(latestMs / 1000).toFixed(1)} s into its minute`,
    '992 are due',
  );
});
