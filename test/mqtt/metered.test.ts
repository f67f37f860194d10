import { describe, expect, it } from 'vitest';
import { Gateway } from '../../gateway/console/page/model.js';
import { Mirror } from '../../gateway/mqtt/mirror.js';
import { range, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { proxy } from '../support/proxy.js';
import { probe, rig } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const sensors = [{ address: '0', name: 'bed', depth: '10cm' }];

it('holds state, health and zones back for an hour, tells of each change at once, and never looks stale', async () => {
  const sensor = probe('0');
  const zones = [{ id: 'z', fieldCapacity: '30%', refillPoint: '20%', probes: [{ sensor: 'bed' }] }];
  const test = await rig({
    sensors: [sensor],
    bus: { interval: '5m', scan: 'none', sensors },
    config: { zones },
  });
  const mirror = new Mirror(test.gateway.feed, test.clock);
  const page = Object.defineProperty(new Gateway('test'), 'nowMs', { get: () => test.clock.wallMs() });
  const sent = [];
  const publish = async ({ topic, payload }) => {
    sent.push(topic.replace('sdi12/test/', ''));
    page.take(topic.split('/').slice(2), payload, true);
  };
  void mirror.outbox.pump({ publish }, new AbortController().signal, expect.unreachable);
  mirror.refresh();
  await test.advance(120_000);
  sent.length = 0;
  for (const _minute of range(1, 130)) {
    await test.advance(60_000);
    expect([page.isStale(page.sensors[0]), page.currentZone('z')?.status]).toEqual([false, 'ok']);
  }
  expect(sent.sort()).toEqual(
    ['health', 'sensors/bed/state', 'zones/z/state'].flatMap((topic) => [topic, topic]),
  );
  sensor.faults.values = '+19.9+25.5+13.0+44+392';
  await test.advance(300_000);
  expect([page.sensors[0].state.values.vwc, page.currentZone('z').status]).toEqual([19.9, 'dry']);
  sensor.faults.dead = true;
  await test.advance(300_000);
  expect([
    page.isStale(page.sensors[0]),
    page.currentZone('z'),
    page.health.buses.main.sensorsOffline,
  ]).toEqual([true, undefined, 1]);
  mirror.close();
});

describe.skipIf(lacks('mosquitto'))('a metered uplink to Mosquitto', () => {
  const metered = (url, more = {}) =>
    rig({
      realTime: true,
      sensors: [probe('0')],
      bus: { interval: '1s', scan: 'none', sensors },
      config: { uplinks: [{ id: 'up', type: 'mqtt', url, metered: true, homeAssistant: true, ...more }] },
    });

  it('carries every reading, and sends retained topics again only to a broker that has lost them', async () => {
    const broker = await mosquitto();
    const network = await proxy(broker.port);
    const listener = await subscriber(broker.url);
    const test = await metered(`mqtt://127.0.0.1:${network.port}`);
    await listener.next('bed/reading', ({ seq }) => seq === 3);
    const announced = listener.all('sensor_bed/config').length;
    network.hiccup();
    await until(() => test.events('uplink-up').length === 2);
    const { seq: last } = await listener.next('bed/reading', ({ seq }) => seq === test.readings.length);
    expect([...new Set(listener.all('bed/reading').map(({ seq }) => seq))].slice(0, last)).toEqual(
      range(1, last),
    );
    expect([listener.all('bed/state').length <= 2, listener.all('sensor_bed/config').length]).toEqual([
      true,
      announced,
    ]);
    await until(() => listener.last('test/status') === 'online');
    expect(listener.last('bed/fresh')).toBe('online');
    await broker.stop();
    await broker.start();
    await (await subscriber(broker.url)).next('sensor_bed/config');
  });

  it('still notices a duplicate id', async () => {
    const { url } = await mosquitto();
    const first = await metered(url);
    await until(() => first.events('uplink-up').length > 0);
    await metered(url, { clientId: 'other' });
    await until(() => first.events('duplicate-gateway').length > 0);
  });
});
