import { execFileSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { RARELY, range, tempFolder, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { probe, rig } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const gatewayOn = (url, id, uplink = {}, probes = 1) =>
  rig({
    realTime: true,
    sensors: range(1, probes).map((address) => probe(String(address - 1))),
    link: { latency: '5s' },
    bus: { interval: RARELY, scan: `0-${probes - 1}` },
    config: { id, uplinks: [{ id: 'up', type: 'mqtt', url, ...uplink }] },
  });

describe.skipIf(lacks('mosquitto', 'mosquitto_passwd'))('a fleet on one Mosquitto', () => {
  it('100 gateways, each confined to its own topics, feed three consumers on a shared subscription', async () => {
    const folder = tempFolder();
    const ids = range(1, 100).map((number) => `field-${number}`);
    const [passwords, acl] = [join(folder, 'passwords'), join(folder, 'acl')];
    writeFileSync(passwords, [...ids, 'ingest', 'operator'].map((user) => `${user}:pw-${user}\n`).join(''));
    execFileSync('mosquitto_passwd', ['-U', passwords]);
    copyFileSync('deploy/mosquitto/fleet.acl', acl);
    const { url } = await mosquitto({
      folder,
      settings: ['allow_anonymous false', `password_file ${passwords}`, `acl_file ${acl}`],
    });
    const login = (username) => ({ username, password: `pw-${username}` });
    const consumers = await Promise.all(
      range(1, 3).map(() =>
        subscriber(
          url,
          { ...login('ingest'), protocolVersion: 5 },
          '$share/ingest/sdi12/+/sensors/+/reading',
        ),
      ),
    );
    const gateways = [];
    for (const id of ids) gateways.push(await gatewayOn(url, id, login(id), 10));

    const keys = () =>
      consumers.flatMap(({ all }) => all('/reading').map(({ gateway, sensor }) => `${gateway} ${sensor}`));
    await until(() => new Set(keys()).size === 1000);
    for (const { messages } of consumers) expect(messages.length).toBeGreaterThan(200);
    const operator = await subscriber(url, login('operator'), 'sdi12/+/replies/#');
    await operator.client.publishAsync('sdi12/field-42/commands/measure', '{"address":3}');
    expect((await operator.next('field-42/replies/measure')).data).toMatchObject({
      gateway: 'field-42',
      address: '3',
    });
    const neighbour = await subscriber(url, { ...login('field-1'), protocolVersion: 5 }, 'sdi12/+/status');
    await expect(
      neighbour.client.publishAsync('sdi12/field-2/commands/scan', '', { qos: 1 }),
    ).rejects.toThrow(/Not authorized/);
    await neighbour.next('field-1/status');
    expect(neighbour.messages).toHaveLength(1);
    expect(gateways.flatMap(({ events }) => events('duplicate-gateway'))).toEqual([]);
  }, 180_000);

  it.each([
    ['the same client id', {}],
    ['another client id', { clientId: 'other' }],
  ])('two gateways with one id are warned of, with %s; a restart is not', async (_how, uplink) => {
    const { url } = await mosquitto();
    const listener = await subscriber(url);
    const first = await gatewayOn(url, 'twin');
    await listener.next('/reading');
    await first.restart();
    await listener.next('/reading', ({ seq }) => seq === 2);
    expect(first.events('duplicate-gateway')).toEqual([]);
    await gatewayOn(url, 'twin', uplink);
    expect((await until(() => first.events('duplicate-gateway')[0])).message).toMatch(/Give each its own id/);
  });
});
