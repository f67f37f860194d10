import { dirname } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { SimulatedBus, serveSerial } from '../../gateway/simulator/index.js';
import { range, until } from '../support/basics.js';
import { formatOne, soilProbe } from '../support/format-1.js';
import { mosquitto } from '../support/mosquitto.js';
import { cliResult, runGateway, serialPair, tcpBus, writeConfig } from '../support/program.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

/** What a client that connects now is given. */
async function retainedOn(broker) {
  const { client, messages, next } = await subscriber(broker.url);
  client.publish('end', 'end', { qos: 1 });
  await next('end');
  client.end(true);
  return messages.filter(({ retain }) => retain);
}
const uniqueIdsIn = (messages) =>
  messages
    .filter(({ topic }) => topic.startsWith('homeassistant/'))
    .flatMap(({ topic, payload }) =>
      Object.values(payload.components).map(({ unique_id }) => `${topic} ${unique_id}`),
    )
    .sort();

describe.skipIf(lacks('mosquitto', 'socat'))('on a data folder from format 1', () => {
  it('puts right readings on Mosquitto through a rename and a replacement', async () => {
    const { dataDir, entries, sensors, readings, uniqueIds } = formatOne();
    const { host, device } = await serialPair();
    const wire = new SimulatedBus({ pace: 'instant' });
    for (const sensor of sensors) wire.add(sensor);
    const server = await serveSerial(wire, { path: device, mode: 'adapter' });
    onTestFinished(() => server.close());
    const broker = await mosquitto();
    const listener = await subscriber(broker.url);
    const config = writeConfig(
      {
        id: 'field',
        buses: [
          {
            link: { type: 'adapter', path: host, startupDelay: '0s' },
            interval: '2s',
            scan: '0-6',
            scanInterval: '1s',
            sensors: entries,
          },
        ],
        uplinks: [{ id: 'home', type: 'mqtt', url: broker.url, homeAssistant: true }],
      },
      dirname(dataDir),
    );
    const send = async (...words) =>
      JSON.parse((await cliResult(['send', '--config', config, ...words])).stdout);
    await runGateway(config);
    await listener.next('bed-30cm/reading', ({ seq }) => seq > 61);
    expect(listener.all('/reading').slice(0, 10)).toEqual(readings.slice(51));
    expect(uniqueIdsIn(await retainedOn(broker))).toEqual(expect.arrayContaining(uniqueIds));

    expect(await send('configure', 'sensor=bed-30cm', 'name=tomatoes')).toMatchObject({ sensor: 'tomatoes' });
    expect(await listener.next('tomatoes/reading')).toMatchObject({ serial: '9001', values: { vwc: 22 } });
    wire.remove(sensors[1]);
    wire.add(soilProbe('6', '9020', 27));
    await listener.next('acclima-tr310w-9020/info');
    expect(await send('replace', 'sensor=tomatoes', 'with=acclima-tr310w-9020')).toMatchObject({
      depthCm: 30,
    });
    expect(await listener.next('tomatoes/reading', ({ serial }) => serial === '9020')).toMatchObject({
      values: { vwc: 27 },
    });

    const retained = await retainedOn(broker);
    expect(retained.filter(({ topic }) => /9020|\/bed-30cm\//.test(topic))).toEqual([]);
    expect(uniqueIdsIn(retained)).toEqual(expect.arrayContaining(uniqueIds));
    const discovery = listener.all('sensor_bed-30cm/config');
    expect(discovery).not.toContain('');
    expect(discovery.at(-1).components.field_vwc.state_topic).toBe('sdi12/field/sensors/tomatoes/state');
    const history = (await send('history', 'sensor=bed-30cm')).readings;
    expect([...new Set(history.map(({ sensor, serial }) => `${sensor} ${serial}`))]).toEqual([
      'bed-30cm 9001',
      'tomatoes 9001',
      'tomatoes 9020',
    ]);
    const seqs = listener.all('/reading').map(({ seq }) => seq);
    expect(seqs).toEqual(range(52, 51 + seqs.length));
  });
});

describe.skipIf(lacks('mosquitto'))("when a gateway's id is changed", () => {
  async function gatewayOn(broker) {
    const { link } = await tcpBus([soilProbe('0', 'A', 25)]);
    const settings = {
      buses: [{ link, scan: 'none', sensors: [{ address: '0', name: 'bed', depth: '10cm' }] }],
      zones: [{ id: 'z', fieldCapacity: '30%', refillPoint: '20%', probes: [{ sensor: 'bed' }] }],
      uplinks: [{ id: 'home', type: 'mqtt', url: broker.url, homeAssistant: true }],
    };
    const folder = dirname(writeConfig({}));
    return (id, clientId) =>
      runGateway(writeConfig({ ...settings, id, uplinks: [{ ...settings.uplinks[0], clientId }] }, folder));
  }
  const topicsOf = async (broker, id) =>
    (await retainedOn(broker)).map(({ topic }) => topic).filter((topic) => topic.includes(id));

  it('the old retained topics are cleared', async () => {
    const broker = await mosquitto();
    const start = await gatewayOn(broker);
    const first = await start('before');
    await until(async () => (await topicsOf(broker, 'before')).length === 11);
    await first.kill();
    await start('after');
    await until(async () => (await topicsOf(broker, 'before')).length === 0);
    await until(async () => (await topicsOf(broker, 'after')).length === 11);
  });

  it('a gateway that keeps the old id gets its topics back', async () => {
    const broker = await mosquitto();
    const [startCopy, startOriginal] = [await gatewayOn(broker), await gatewayOn(broker)];
    const listener = await subscriber(broker.url);
    const copy = await startCopy('shared', 'copy');
    await listener.next('bed/state');
    await copy.kill('SIGTERM');
    await startOriginal('shared', 'original');
    await until(() => listener.all('/reading').length === 2);
    await startCopy('own', 'copy');
    await until(() => listener.all('shared/health').includes(''));
    await until(async () => (await topicsOf(broker, 'shared')).length === 11);
    expect(listener.last('shared/status')).toBe('online');
  });
});
