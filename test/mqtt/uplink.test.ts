import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { freePort, range, tempFolder, until } from '../support/basics.js';
import { certificates } from '../support/certificates.js';
import { feedingBroker, healthOf } from '../support/feeding.js';
import { mosquitto } from '../support/mosquitto.js';
import { proxy } from '../support/proxy.js';
import { rig, SOIL } from '../support/rig.js';
import { openStore } from '../support/store.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const seqsAt = (listener) => [...new Set(listener.all('/reading').map(({ seq }) => seq))];

describe.skipIf(lacks('mosquitto'))('with Mosquitto', () => {
  it('speaks MQTT 5, retains what the contract retains, and says offline when it stops', async () => {
    const broker = await mosquitto();
    const early = await subscriber(broker.url);
    const test = await feedingBroker({ url: broker.url });
    await early.next('sensors/bed/reading');
    await early.next('sensors/bed/state');
    await early.next('/events', ({ type }) => type === 'sensor-found');
    expect(test.events('uplink-up')[0].message).toMatch(/MQTT 5/);
    await test.stop();
    const late = await subscriber(broker.url);
    await until(() => late.messages.length === 5);
    expect(late.messages.map(({ topic }) => topic.replace('sdi12/test/', '')).sort()).toEqual([
      'health',
      'sensors/bed/info',
      'sensors/bed/state',
      'sensors/bed/status',
      'status',
    ]);
    expect(late.last('test/status')).toBe('offline');
  });

  it('after an outage, state is fresh at once while the backlog drains in order', async () => {
    const { add, close, folder } = openStore();
    add(3000);
    close();
    const broker = await mosquitto();
    const listener = await subscriber(broker.url);
    await feedingBroker({ url: broker.url, maxRate: 1000 }, { dataDir: folder });
    await listener.next('/reading', ({ seq }) => seq > 3000);
    expect(
      listener
        .all('/reading')
        .slice(0, 3001)
        .map(({ seq }) => seq),
    ).toEqual(range(1, 3001));
    expect(Math.min(...listener.all('/state').map(({ seq }) => seq))).toBeGreaterThanOrEqual(3000);
    const position = (ending, seq) =>
      listener.messages.findIndex(({ topic, payload }) => topic.endsWith(ending) && payload.seq >= seq);
    expect(position('/state', 3001)).toBeLessThan(position('/reading', 3000));
  });

  it('the broker refuses once: keeps reconnecting, and sends retained topics again', async () => {
    const port = await freePort();
    const test = await feedingBroker({ url: `mqtt://127.0.0.1:${port}` });
    await until(() => healthOf(test).backlog > 1);
    expect(healthOf(test)).toMatchObject({
      state: 'down',
      error: expect.stringMatching(/ECONNREFUSED/),
      oldestAgeMs: expect.any(Number),
    });
    const broker = await mosquitto({ port });
    await until(() => healthOf(test).state === 'up');
    await broker.stop();
    await broker.start();
    const listener = await subscriber(broker.url);
    expect(await listener.next('sensors/bed/info')).toMatchObject({ serial: '10000' });
    await listener.next('test/status', (status) => status === 'online');
  });

  it('the link is half open: notices by keep-alive, and resends what had no PUBACK', async () => {
    const broker = await mosquitto();
    const network = await proxy(broker.port);
    const listener = await subscriber(broker.url);
    const test = await feedingBroker({ url: `mqtt://127.0.0.1:${network.port}`, keepAlive: '2s' });
    await listener.next('/reading');
    network.cut();
    network.mend();
    await until(() => test.events('uplink-up').length === 2);
    const newest = test.readings.at(-1).seq;
    await listener.next('/reading', ({ seq }) => seq === newest);
    expect(seqsAt(listener).slice(0, newest)).toEqual(range(1, newest));
  });

  it('keeps the cursor when the PUBACK is a refusal', async () => {
    const folder = tempFolder();
    const acl = join(folder, 'acl');
    writeFileSync(acl, 'topic read #\n');
    const broker = await mosquitto({ folder, settings: [`acl_file ${acl}`] });
    const test = await feedingBroker({ url: broker.url });
    await until(() => healthOf(test).state === 'unauthorized' && healthOf(test).backlog > 1);
    await broker.stop();
    writeFileSync(acl, 'topic readwrite #\n');
    await test.stop();
    await broker.start();
    const listener = await subscriber(broker.url);
    await test.start();
    expect(await listener.next('/reading')).toMatchObject({ seq: 1 });
  });

  it('stays with MQTT 5 after a failed handshake, since 3.1.1 would acknowledge what it refuses', async () => {
    const network = await proxy((await mosquitto()).port);
    const test = await feedingBroker({ url: `mqtt://127.0.0.1:${network.port}` });
    await until(() => test.events('uplink-up').length === 1);
    network.hiccup();
    expect((await until(() => test.events('uplink-up')[1])).message).toMatch(/MQTT 5/);
  });

  it('connects over WebSocket', async () => {
    const broker = await mosquitto({
      settings: ['protocol websockets', 'socket_domain ipv4', `listener ${await freePort()} 127.0.0.1`],
    });
    const url = `ws://127.0.0.1:${broker.port}/mqtt`;
    const listener = await subscriber(url);
    await feedingBroker({ url });
    expect(await listener.next('/reading')).toMatchObject({ raw: SOIL });
  });

  it.skipIf(lacks('openssl'))(
    'connects over TLS with a client certificate, and never to a broker that it cannot verify',
    async () => {
      const folder = tempFolder();
      const { ca, server, client } = certificates(folder);
      const broker = await mosquitto({
        folder,
        settings: [
          `cafile ${ca}`,
          `certfile ${server.cert}`,
          `keyfile ${server.key}`,
          'require_certificate true',
        ],
      });
      const url = `mqtts://127.0.0.1:${broker.port}`;
      const trusting = await feedingBroker({ url, tls: { ca, ...client } });
      await until(
        () =>
          trusting.readings.length > 1 && healthOf(trusting).state === 'up' && healthOf(trusting).backlog < 2,
      );
      const wary = await feedingBroker({ url, tls: client });
      expect(await until(() => healthOf(wary).error)).toMatch(/certificate/);
    },
  );
});

it('falls back to MQTT 3.1.1, and logs no password', async () => {
  const port = await freePort();
  const users = [{ username: 'soil', password: 'hunter2', role: 'operator' }];
  await rig({ realTime: true, config: { id: 'other', broker: { port, users } } });
  const listener = await subscriber(`mqtt://soil:hunter2@127.0.0.1:${port}`);
  const test = await feedingBroker({ url: `mqtt://soil:hunter2@127.0.0.1:${port}` });
  await listener.next('sdi12/test/sensors/bed/reading');
  expect(test.events('uplink-up')[0].message).toMatch(/MQTT 3\.1\.1/);
  const refused = await feedingBroker({ url: `mqtt://soil:hunter3@127.0.0.1:${port}` }, { id: 'third' });
  await until(() => healthOf(refused).state === 'unauthorized');
  expect(JSON.stringify([test.logs, test.published, refused.logs, refused.published])).not.toMatch(/hunter/);
});
