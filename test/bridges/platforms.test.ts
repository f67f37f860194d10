import { setTimeout as delay } from 'node:timers/promises';
import { Parser } from '@asyncapi/parser';
import { describe, expect, it } from 'vitest';
import { loadProfiles } from '../../gateway/profiles/profiles.js';
import { playProfile } from '../../gateway/simulator/index.js';
import { generatedFiles } from '../../schemas/files.js';
import { range, until } from '../support/basics.js';
import { certs, DRY_ZONE, feeding } from '../support/feeding.js';
import { awsIot, azureHub, httpPlatform, keyOf, thingsBoard } from '../support/platforms.js';
import { probe, rig, SOIL } from '../support/rig.js';
import { readingAt } from '../support/store.js';
import { lacks } from '../support/tools.js';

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

  it('aws-iot: keeps within its limits, and shortens a page of history that would be too large', async () => {
    const platform = await awsIot(certs());
    await feeding(platform, { commands: true }, 600);
    await until(() => platform.held.size === 601);
    platform.push('sdi12/test/commands/a/b/c/d/e/f/g', {});
    platform.push('sdi12/test/commands/history', { id: 'big', limit: 1000 });
    const { body } = await until(() =>
      platform.messages.find(({ topic }) => topic.endsWith('replies/history')),
    );
    expect(body).toMatchObject({ id: 'big', data: { next: expect.any(Object) } });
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

describe.skipIf(lacks('openssl'))('what a platform is sent', () => {
  const flags = [{ field: 'vwc', code: 'frozen' }];
  const sentOf = async (format, changes, reading) => {
    const platform = await httpPlatform(certs(), format);
    await feeding(platform, changes, 1, { vary: () => reading });
    await until(() => platform.held.size === 2);
    expect(platform.broken).toEqual([]);
    return platform.bodies;
  };

  it('sensorthings: a flag goes with its own value as resultQuality', async () => {
    const streams = await sentOf(
      'sensorthings',
      { datastreams: { bed: { vwc: '7', temperature: '8' } } },
      { flags },
    );
    expect(streams.filter(({ components }) => components.includes('resultQuality'))).toMatchObject([
      { Datastream: { '@iot.id': 7 }, dataArray: [[readingAt(1).time, 24.2, { qualityCode: 'frozen' }]] },
    ]);
  });

  it('senml: directions, tilts and distances keep a unit', async () => {
    const platform = await httpPlatform(certs(), 'senml');
    const station = playProfile(
      loadProfiles().find(({ id }) => id === 'meter-atmos-41'),
      '1',
    );
    await rig({
      realTime: true,
      sensors: [station],
      config: { uplinks: [{ id: 'up', ...platform.uplink }] },
    });
    await until(() => platform.bodies.length > 0);
    const units = Object.fromEntries(platform.bodies.map(({ n, u }) => [n, u]));
    expect(units).toMatchObject({ wind_direction: 'deg', tilt_x: 'deg', lightning_distance: 'm' });
  });

  it('farmos: flags are counted, and a tiny value has no exponent', async () => {
    const [point] = await sentOf('farmos', {}, { values: { vwc: 24.2, tiny: 3e-7 }, flags });
    expect(point).toMatchObject({ 'bed tiny': '0.000000300', 'bed flags': 1 });
  });

  it("thingsboard: keeps a device's session alive between slow polls", async () => {
    const platform = await thingsBoard(certs());
    const uplinks = [{ id: 'up', ...platform.uplink, commands: true }];
    const bus = { interval: '15m', scan: 'none', sensors: [{ address: '0', name: 'bed' }] };
    const test = await rig({ sensors: [probe('0')], bus, config: { uplinks } });
    const activity = () => platform.messages.filter(({ body }) => body['test/bed']).length;
    // In short steps, between which the real server answers.
    await until(() => test.advance(200).then(() => platform.held.size === 1));
    const before = activity();
    for (const _ of range(1, 150)) await test.advance(2000).then(() => delay(10));
    await until(() => activity() > before);
    expect([test.readings.length, platform.connections]).toEqual([1, 1]);
  });

  it('aws-iot: a retained topic is written at most once a second, and ends on the newest', async () => {
    const platform = await awsIot(certs(), undefined, { mayRetain: true });
    const test = await feeding(platform, { retain: true }, 0);
    await until(() => platform.held.size === 1);
    for (const _ of range(1, 4)) await test.ask('measure', { sensor: 'bed' });
    const states = () => platform.messages.filter(({ topic }) => topic.endsWith('bed/state'));
    await until(() => states().at(-1)?.body.seq === 5);
    // A slow machine can only widen the whole span.
    expect(states().length).toBeLessThanOrEqual(2 + (states().at(-1).atMs - states()[0].atMs) / 1000);
    expect(platform.broken).toEqual([]);
  });

  it("azure-iot-hub: a method's answer does not wait for the backlog's turn", async () => {
    const platform = await azureHub(certs());
    await feeding(platform, { commands: true, maxRate: 0.005 }, 300);
    await until(() => platform.held.size > 0);
    platform.push('$iothub/methods/POST/measure/?$rid=a1', { sensor: 'bed' });
    await until(() => platform.messages.some(({ topic }) => topic === '$iothub/methods/res/200/?$rid=a1'));
    expect(platform.held.size).toBeLessThan(300);
  });

  it.each([
    ['thingsboard', thingsBoard, {}, ({ body }) => body['test/zones/z']?.[0].values.needsWater],
    ['azure-iot-hub', azureHub, {}, ({ body }) => body.zones?.z.needsWater],
    ['json', httpPlatform, { zones: true }, (state) => state.zone === 'z' && state.needsWater],
    ['senml', httpPlatform, {}, ({ n, v }) => n === 'needsWater' && v],
    ['farmos', httpPlatform, {}, (point) => point['zones/z needsWater']],
    [
      'sensorthings',
      httpPlatform,
      { datastreams: { 'zones/z': { needsWater: '7' } } },
      ({ dataArray }) => dataArray[0][1],
    ],
  ])('%s: hears that a zone needs water', async (format, serve, changes, needsWater) => {
    const platform = await serve(certs(), serve === httpPlatform ? format : undefined);
    await feeding(platform, changes, 0, { config: DRY_ZONE });
    await until(() => (platform.messages ?? platform.bodies).some(needsWater));
    expect(platform.broken).toEqual([]);
  });

  it('json: gets nothing but readings unless it asks', async () => {
    const platform = await httpPlatform(certs(), 'json');
    const test = await feeding(platform, {}, 0, { config: DRY_ZONE });
    await until(() => test.current('zoneState', 'z').needsWater);
    await test.ask('measure', { sensor: 'bed' });
    await until(() => platform.held.size === 2);
    expect(platform.bodies.map(({ seq }) => seq)).toEqual([1, 2]);
  });
});

it('the AsyncAPI document passes the official parser', async () => {
  const { document, diagnostics } = await new Parser().parse(generatedFiles().get('asyncapi.json'));
  expect(diagnostics.filter(({ severity }) => severity < 2)).toEqual([]);
  expect(document.channels().get('reading').address()).toBe('sdi12/{gateway}/sensors/{id}/reading');
});
