import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { checkRunningGateway } from '../../gateway/doctor/examine.js';
import { checkUplink } from '../../gateway/doctor/host.js';
import { range, tempFolder, until } from '../support/basics.js';
import { feedingBroker, healthOf } from '../support/feeding.js';
import { mosquitto } from '../support/mosquitto.js';
import { proxy } from '../support/proxy.js';
import { openStore } from '../support/store.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const local = ({ port }) => `mqtt://127.0.0.1:${port}`;

describe.skipIf(lacks('mosquitto'))('with a Mosquitto that', () => {
  it.each([1, 2])(
    'has a wrong ACL, behind a link that drops the first %i connections, no reading is lost',
    async (drops) => {
      const folder = tempFolder();
      writeFileSync(join(folder, 'acl'), 'topic read #\n');
      const broker = await mosquitto({ folder, settings: [`acl_file ${join(folder, 'acl')}`] });
      const test = await feedingBroker({ url: local(await proxy(broker.port, { drops })) });
      await until(() => healthOf(test).state === 'unauthorized' && healthOf(test).backlog > 1);
      expect(test.gateway.store.cursor('up').seq).toBe(0);
    },
  );

  it('hangs up on MQTT 5 every time, it falls back, and says that delivery is unconfirmed', async () => {
    const broker = await mosquitto();
    const old = createServer((near) =>
      near
        .on('error', () => {})
        .once('data', (hello) => {
          if (hello.includes('MQTT\x05')) return void near.end();
          const far = connect(broker.port, '127.0.0.1').on('error', () => {});
          far.write(hello);
          near.pipe(far).pipe(near);
        }),
    ).listen(0, '127.0.0.1');
    onTestFinished(() => void old.close());
    await once(old, 'listening');
    const url = local(old.address());
    const test = await feedingBroker({ url });
    await until(() => healthOf(test).state === 'up');
    const unconfirmed = { level: 'warn', message: expect.stringMatching(/unconfirmed/) };
    expect(checkRunningGateway(test.current('health')).at(-1)).toMatchObject(unconfirmed);
    expect(await checkUplink({ id: 'up', type: 'mqtt', url })).toMatchObject(unconfirmed);
  });

  it.each(['auto', '3.1.1'])(
    'keeps no retained messages, readings arrive over %s, and health names the cause',
    async (protocol) => {
      const broker = await mosquitto({ settings: ['retain_available false'] });
      const listener = await subscriber(broker.url);
      const test = await feedingBroker({ url: broker.url, protocol });
      await listener.next('bed/reading', ({ seq }) => seq === 3);
      await until(() => /no retained messages/.test(healthOf(test).warning));
      expect(test.events('uplink-up')).toHaveLength(1);
    },
  );

  it('takes only QoS 0, the error names that', async () => {
    const test = await feedingBroker({ url: (await mosquitto({ settings: ['max_qos 0'] })).url });
    expect(await until(() => healthOf(test).error)).toMatch(/only QoS 0/);
  });

  it('takes packets of 320 bytes, a reading that fits goes through', async () => {
    const broker = await mosquitto({ settings: ['max_packet_size 320'] });
    const listener = await subscriber(broker.url);
    const test = await feedingBroker({ url: broker.url }, { id: 'a-gateway-with-a-name' });
    await listener.next('bed/reading', ({ seq }) => seq === 2);
    const { topic, payload } = listener.messages.findLast((each) => each.topic.endsWith('/reading'));
    expect(topic.length + JSON.stringify(payload).length).toBeGreaterThan(290);
    await until(() => /more than the broker takes/.test(healthOf(test).warning));
    expect(healthOf(test).refused).toBe(0);
  });

  it('refused readings for their size, resend brings them once that is mended, also after a restart', async () => {
    const small = await mosquitto({ settings: ['max_packet_size 200'] });
    const test = await feedingBroker({ url: small.url });
    await until(() => healthOf(test).refused >= 2);
    await small.stop();
    await test.restart();
    const { refused } = healthOf(test);
    expect((await test.ask('resend')).data).toEqual({ uplink: 'up', readings: refused });
    await test.stop();
    const listener = await subscriber((await mosquitto({ port: small.port })).url);
    await test.start();
    const seqs = () => new Set(listener.all('/reading').map(({ seq }) => seq));
    await until(() => range(1, refused + 2).every((seq) => seqs().has(seq)));
    await until(() => healthOf(test).refused === 0 && healthOf(test).backlog < 2);
    listener.messages.length = 0;
    expect((await test.ask('resend', { fromSeq: 2, toSeq: 3 })).data.readings).toBe(2);
    await until(() => seqs().has(2) && seqs().has(3));
    expect(seqs().has(1)).toBe(false);
  });

  it('is 20 kbit/s away, history comes in short pages between the readings, and the link stays up', async () => {
    const { add, close, folder } = openStore();
    add(1000);
    close();
    const broker = await mosquitto();
    const listener = await subscriber(broker.url);
    const url = local(await proxy(broker.port, { bitsPerSecond: 20_000 }));
    const test = await feedingBroker({ url, keepAlive: '5s', startAt: 'now' }, { dataDir: folder });
    await listener.next('/reading');
    let next = { sensor: 'bed', limit: 1000 };
    const seqs = [];
    for (const id of range(1, 3)) {
      const before = listener.all('/reading').length;
      listener.client.publish('sdi12/test/commands/history', JSON.stringify({ ...next, id }));
      const { data } = await listener.next('replies/history', (reply) => reply.id === id);
      seqs.push(...data.readings.map(({ seq }) => seq));
      next = data.next;
      await until(() => listener.all('/reading').length > before);
    }
    expect(seqs).toEqual(range(1, seqs.length));
    expect(seqs.length).toBeGreaterThan(30);
    listener.client.publish(
      'sdi12/test/commands/trend',
      JSON.stringify({ sensor: 'bed', from: '2026-06-01T12:00Z', to: '2026-06-01T12:17Z', points: 1000 }),
    );
    expect((await listener.next('replies/trend')).error.message).toMatch(/Ask for less/);
    expect(test.events('uplink-down')).toEqual([]);
  });
});
