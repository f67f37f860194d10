import { Parser } from '@asyncapi/parser';
import { describe, expect, it } from 'vitest';
import { generatedFiles } from '../../schemas/files.js';
import { range, tempFolder, until } from '../support/basics.js';
import { certificates } from '../support/certificates.js';
import { awsIot, azureHub, httpPlatform, keyOf, thingsBoard } from '../support/platforms.js';
import { probe, rig, SOIL, SOIL_VALUES } from '../support/rig.js';
import { openStore, readingAt } from '../support/store.js';
import { lacks } from '../support/tools.js';

/** A gateway with a backlog, in which reading 7 has a `vwc` of 99 and reading 8 a null. */
async function feeding(platform, changes = {}, backlog = 60) {
  const { add, close, folder } = openStore();
  add(backlog, (seq) => ({
    values: { ...SOIL_VALUES, ...(seq === 7 && { vwc: 99 }), ...(seq === 8 && { pore_ec: null }) },
  }));
  close();
  const bus = { interval: '1h', scan: 'none', sensors: [{ address: '0', name: 'bed' }] };
  const test = await rig({
    realTime: true,
    sensors: [probe('0')],
    bus,
    config: { dataDir: folder, uplinks: [{ id: 'up', ...platform.uplink, ...changes }] },
  });
  const health = () => test.current('health').uplinks.up;
  return Object.assign(test, { health });
}
const certs = () => certificates(tempFolder());

describe.skipIf(lacks('openssl'))('platforms', () => {
  it.each([
    ['thingsboard', (files) => thingsBoard(files), { token: 'wrong-secret' }],
    ['azure-iot-hub', (files) => azureHub(files), { sharedAccessKey: 'wrongsecret0' }],
    ['http', (files) => httpPlatform(files, 'farmos'), { headers: { 'X-API-Key': 'wrong-secret' } }],
  ])('%s: bad credentials keep the data and show in health, with no secret', async (_type, serve, wrong) => {
    const test = await feeding(await serve(certs()), wrong);
    await until(() => test.health().state === 'unauthorized');
    expect(test.health().backlog).toBeGreaterThanOrEqual(60);
    expect(JSON.stringify([test.logs, test.published])).not.toMatch(/secret/);
  });

  it.each([
    [
      'http',
      (files) =>
        httpPlatform(files, 'json', (rows) =>
          rows.some(({ values }) => values.vwc === 99) ? { status: 422 } : undefined,
        ),
    ],
    ['sensorthings', (files) => httpPlatform(files, 'sensorthings')],
    [
      'thingsboard',
      (files) => thingsBoard(files, (rows) => (rows.some(({ values }) => values.vwc === 99) ? 153 : 0)),
    ],
  ])('%s: one reading refused for good is set aside and counted', async (_type, serve) => {
    const platform = await serve(certs());
    const test = await feeding(platform);
    await until(() => platform.held.size === 60 && test.health().refused === 1);
    expect(test.events('reading-refused')).toMatchObject([{ message: expect.stringMatching(/reading 7 /) }]);
    expect(platform.broken).toEqual([]);
  });

  it.each([
    ['http', (files) => httpPlatform(files, 'json', () => ({ status: 400 }))],
    ['thingsboard', (files) => thingsBoard(files, () => 153)],
  ])(
    '%s: stops setting readings aside when all are refused, through reconnects and a restart',
    async (_type, serve) => {
      const test = await feeding(await serve(certs()));
      await until(() => /Every reading is refused/.test(test.health().error));
      await test.restart();
      await until(() => /Every reading is refused/.test(test.health().error));
      expect(test.health()).toMatchObject({ refused: 20, backlog: expect.toSatisfy((count) => count >= 40) });
    },
  );

  it('http: gets past a long run of bad readings, since a later one is taken', async () => {
    const platform = await httpPlatform(certs(), 'json', (rows) =>
      rows.some(({ seq }) => seq <= 40) ? { status: 422 } : undefined,
    );
    const test = await feeding(platform);
    await until(() => platform.held.size === 21 && test.health().refused === 40);
    expect(platform.broken).toEqual([]);
  });

  it('sensorthings: a server that answers 409 to a repeat gets the rest', async () => {
    const platform = await httpPlatform(certs(), 'sensorthings', (rows) =>
      rows.some((row) => platform.held.has(keyOf(row))) ? { status: 409 } : undefined,
    );
    for (const seq of range(1, 30))
      platform.held.add(keyOf(readingAt(seq, seq === 7 ? { values: { vwc: 99 } } : {})));
    const test = await feeding(platform);
    await until(() => platform.held.size === 61 && test.health().state === 'up');
    expect(test.health().refused).toBe(0);
  });

  it('sensorthings: a wrong datastream id is named, and repeats none of the good observations', async () => {
    const offered = [];
    const platform = await httpPlatform(
      certs(),
      'sensorthings',
      (rows) => void offered.push(...rows.filter(({ stream }) => stream === 7)),
    );
    const test = await feeding(platform, { datastreams: { bed: { vwc: '7', temperature: '8', vcw: '9' } } });
    await until(() => test.health().refused === 61);
    expect(offered).toHaveLength(61);
    expect(test.events('reading-refused')[0].message).toMatch(/datastream .*8\. Check/);
    expect(test.logs.filter(({ msg }) => /bed has no value "vcw"/.test(msg))).toHaveLength(1);
  });

  it('aws-iot: sends a reading again that was dropped while later messages were acknowledged', async () => {
    let drops = 1;
    const platform = await awsIot(certs(), ({ seq }) => seq === 5 && drops-- > 0);
    const test = await feeding(platform);
    const chatter = setInterval(() => test.request('measure', { sensor: 'bed' }), 1000);
    await until(() => platform.held.has(keyOf(readingAt(5)))).finally(() => clearInterval(chatter));
    expect(platform.connections).toBe(2);
  });

  it('http: honours Retry-After', async () => {
    let refusals = 1;
    const platform = await httpPlatform(certs(), 'senml', () =>
      refusals-- > 0 ? { status: 429, headers: { 'retry-after': '3' } } : undefined,
    );
    await feeding(platform);
    await until(() => platform.held.size === 61);
    expect(platform.times[1] - platform.times[0]).toBeGreaterThanOrEqual(2990);
  });

  it('thingsboard: waits out a quota, announces devices, and answers RPC', async () => {
    let refusals = 1;
    const platform = await thingsBoard(certs(), () => (refusals-- > 0 ? 151 : 0));
    await feeding(platform, { commands: true });
    await until(() => platform.held.size === 61);
    const last = (topic) => platform.messages.findLast((message) => message.topic === topic)?.body;
    expect((await until(() => last('v1/gateway/attributes')?.['test/bed'])).units.vwc).toBe('%');
    expect(last('v1/gateway/connect')).toMatchObject({ device: 'test/bed' });
    platform.push('v1/gateway/rpc', { device: 'test/bed', data: { id: 5, method: 'measure', params: {} } });
    expect(await until(() => last('v1/gateway/rpc'))).toMatchObject({
      device: 'test/bed',
      id: 5,
      data: { status: 'ok', data: { raw: SOIL } },
    });
    platform.push('v1/devices/me/rpc/request/9', { method: 'scan', params: { addresses: '0' } });
    expect((await until(() => last('v1/devices/me/rpc/response/9'))).data.sensors).toHaveLength(1);
    expect(platform.broken).toEqual([]);
  });

  it('aws-iot: keeps within its limits, even for a reply that would be too large', async () => {
    const platform = await awsIot(certs());
    await feeding(platform, { commands: true }, 600);
    await until(() => platform.held.size === 601);
    platform.push('sdi12/test/commands/a/b/c/d/e/f/g', {});
    platform.push('sdi12/test/commands/history', { id: 'big', limit: 1000 });
    const { body } = await until(() =>
      platform.messages.find(({ topic }) => topic.endsWith('replies/history')),
    );
    expect(body).toMatchObject({ id: 'big', error: { message: expect.stringMatching(/Ask for less/) } });
    expect(platform.broken).toEqual([]);
  });

  it('azure-iot-hub: renews its token in time, takes X.509, and answers direct methods', async () => {
    const files = certs();
    const platform = await azureHub(files);
    const test = await feeding(platform, { commands: true, tokenLifetime: '3s' });
    await until(() => platform.connections === 3 && platform.filters.length === 3);
    platform.push('$iothub/methods/POST/measure/?$rid=a1', { sensor: 'bed' });
    platform.push('$iothub/methods/POST/measure/?$rid=a2', null);
    for (const topic of ['$iothub/methods/res/200/?$rid=a1', '$iothub/methods/res/400/?$rid=a2'])
      await until(() => platform.messages.some((message) => message.topic === topic));
    expect([platform.broken, test.events('uplink-down')]).toEqual([[], []]);
    const other = await azureHub(files);
    await feeding(other, { sharedAccessKey: undefined, tls: { ca: files.ca, ...files.client } });
    await until(() => other.held.size === 61);
  });
});

it('the AsyncAPI document passes the official parser', async () => {
  const { document, diagnostics } = await new Parser().parse(generatedFiles().get('asyncapi.json'));
  expect(diagnostics.filter(({ severity }) => severity < 2)).toEqual([]);
  expect(document.channels().get('reading').address()).toBe('sdi12/{gateway}/sensors/{id}/reading');
});
