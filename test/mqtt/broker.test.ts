import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import mqtt from 'mqtt';
import { expect, it, onTestFinished } from 'vitest';
import { Logins } from '../../gateway/broker/logins.js';
import { VirtualClock } from '../../gateway/simulator/index.js';
import { range, tempFolder, until } from '../support/basics.js';
import { certificates } from '../support/certificates.js';
import { probe, rig, SOIL } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const users = [
  { username: 'viewer', password: 'look' },
  { username: 'boss', password: 'touch', role: 'operator' },
];

async function embedded(broker = {}) {
  const test = await rig({
    realTime: true,
    sensors: [probe('0')],
    bus: { interval: '1s', scan: '0' },
    config: { broker: { port: 0, ...broker } },
  });
  const { port } = test.gateway.broker;
  return { test, port, url: `mqtt://127.0.0.1:${port}` };
}

it('needs a right password once it has users', async () => {
  const { url } = await embedded({ users });
  await expect(subscriber(url)).rejects.toThrow(/Bad username or password/);
  await expect(subscriber(url, { username: 'viewer', password: 'touch' })).rejects.toThrow(/Bad username/);
  expect(await (await subscriber(url, users[0])).next('/reading')).toMatchObject({ raw: SOIL });
});

it.each([
  ['an operator', 'sdi12/test/status', users[1]],
  ['an operator', 'sdi12/test/replies/measure', users[1]],
  ['a read-only user', 'elsewhere', users[0]],
])('hangs up on %s who publishes to %s, and passes nothing on', async (_who, topic, user) => {
  const { url } = await embedded({ users });
  const witness = await subscriber(url, users[0]);
  const { client } = await subscriber(url, {
    ...user,
    reconnectPeriod: 0,
    will: { topic, payload: 'forged' },
  });
  client.publish(topic, 'forged');
  await once(client, 'close');
  const seen = witness.all('/reading').length;
  await witness.next('/reading', () => witness.all('/reading').length > seen);
  expect(witness.messages.map(({ payload }) => payload)).not.toContain('forged');
});

it('hangs up at the header of an oversized packet', async () => {
  const { port } = await embedded();
  const socket = connect(port, '127.0.0.1').resume();
  socket.write(Buffer.from([0x10, 0xff, 0xff, 0xff, 0x7f]));
  expect(
    await Promise.race([
      once(socket, 'close').then(() => 'closed'),
      new Promise((resolve) => setTimeout(resolve, 20_000)),
    ]),
  ).toBe('closed');
});

it.skipIf(lacks('openssl'))('offers TLS', async () => {
  const { ca, server } = certificates(tempFolder());
  const { port } = await embedded({ tls: server });
  const listener = await subscriber(`mqtts://127.0.0.1:${port}`, { ca: readFileSync(ca) });
  expect(await listener.next('test/status')).toBe('online');
});

it('slows an address that keeps guessing, and no other', async () => {
  const clock = new VirtualClock();
  const logins = new Logins(users, clock);
  for (let guess = 0; guess < 10; guess++)
    await clock.run(logins.roleOf('boss', Buffer.from('no'), 'guesser'));
  const spentMs = clock.monotonicMs();
  expect(spentMs).toBeGreaterThan(10_000);
  expect(await clock.run(logins.roleOf('boss', Buffer.from('touch'), 'owner'))).toBe('operator');
  expect(clock.monotonicMs()).toBe(spentMs);
});

it('delivers a retained message that another follows at once', async () => {
  const { test, url } = await embedded();
  const listener = await subscriber(url);
  for (const index of range(1, 20))
    void test.gateway.broker.publish({
      topic: 'sdi12/test/n',
      payload: `{"n":${index}}`,
      retain: index % 2 === 1,
    });
  await listener.next('/n', ({ n }) => n === 20);
  expect(listener.all('/n').map(({ n }) => n)).toEqual(range(1, 20));
});

it('ends an abandoned session rather than let it take the queue from a client that returns', async () => {
  const { test, url } = await embedded();
  const publish = (n) => test.gateway.broker.publish({ topic: 'own/n', payload: `{"n":${n}}` });
  const visit = (clientId) => subscriber(url, { clientId, clean: false }, 'own/#');
  await (await visit('abandoned')).client.endAsync();
  for (const n of range(1, 5100)) await publish(n);
  await (await visit('consumer')).client.endAsync();
  await publish(-1);
  expect(await (await visit('consumer')).next('/n')).toEqual({ n: -1 });
});

it.each([
  ['changes', '{"n":2}', { n: 2 }],
  ['is cleared', '', ''],
])('leaves a new subscriber with the newest of a topic that %s meanwhile', async (_how, payload, newest) => {
  const { test, url } = await embedded();
  const retain = (topic, payload) => test.gateway.broker.publish({ topic, payload, retain: true });
  const topics = range(1, 100).map((index) => `own/${index}/n`);
  for (const topic of [...topics, 'own/end']) await retain(topic, '{"n":1}');
  const listener = await subscriber(url, {}, 'nothing');
  await once(listener.client.subscribe('own/#', { qos: 1 }), 'message');
  for (const topic of topics.toReversed()) await retain(topic, payload);
  await retain('own/last', '{}');
  await Promise.all([listener.next('own/end'), listener.next('own/last')]);
  expect(topics.map(listener.last)).toEqual(topics.map(() => newest));
});

it('gives a client that returns each retained message that it missed', async () => {
  const { test, url } = await embedded();
  const visit = () => subscriber(url, { clientId: 'consumer', clean: false }, 'own/#');
  await (await visit()).client.endAsync();
  for (const n of range(1, 3))
    await test.gateway.broker.publish({ topic: 'own/n', payload: `{"n":${n}}`, retain: true });
  const heard = [];
  const client = mqtt.connect(url, { clientId: 'consumer', clean: false });
  onTestFinished(() => client.endAsync(true));
  client.on('message', (_topic, payload) => heard.push(JSON.parse(payload).n));
  await until(() => heard.length === 3);
  expect(heard).toEqual([1, 2, 3]);
});
