import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MAX_WAITING } from '../../gateway/commands/dispatcher.js';
import { isOneCommand } from '../../gateway/sdi12/commands.js';
import { COMMANDS } from '../../schemas/commands.js';
import { range } from '../support/basics.js';
import { probe, rig, SOIL_VALUES } from '../support/rig.js';

async function ready(config = {}) {
  const test = await rig({
    sensors: [probe('0'), probe('1')],
    bus: { interval: '1h', sensors: [{ address: '0', name: 'bed' }] },
    config,
  });
  await test.advance(6000);
  test.wire.commands.length = 0;
  return test;
}

it.each([
  ['measure', 'nonsense', 'invalid-request', /not valid JSON/],
  ['measure', '[1]', 'invalid-request', /JSON object/],
  ['measure', '', 'invalid-request', /names no sensor/],
  ['measure', { sensr: 'bed' }, 'invalid-request', /Did you mean "sensor"/],
  ['measure', { address: '0!1A2' }, 'invalid-request', /one character/],
  ['measure', { address: 10 }, 'invalid-request', /address/],
  ['measure', { sensor: 'bed', address: 1 }, 'invalid-request', /is at address 0/],
  ['measure', { address: 0, bus: 'north' }, 'invalid-request', /no bus "north"/],
  ['measure', { sensor: 'bad' }, 'unknown-sensor', /Did you mean "bed"/],
  ['measure', { sensor: 'bed', expires: '2026-06-01T11:00:00Z' }, 'expired', /past its/],
  ['measure', { sensor: 'bed', expires: '2026-02-30T11:00:00Z' }, 'invalid-request', /not a real date/],
  ['mesure', {}, 'unknown-command', /Did you mean "measure"/],
  ['constructor', {}, 'unknown-command', /no command/],
  ['raw', { command: '0I!' }, 'forbidden', /raw: true/],
  ['set-address', { sensor: 'bed', newAddress: '7!0A8' }, 'invalid-request', /one character/],
  ['configure', { sensor: 'bed', interval: '10ms' }, 'invalid-request', /at least 1s/],
  ['capture-waveform', { sensor: 'bed', startPs: 2000, endPs: 1000 }, 'invalid-request', /startPs/],
  ['cancel', { request: 'nothing' }, 'invalid-request', /No command with the id/],
])('%s %j gets one reply, %s, and touches no wire', async (name, args, code, message) => {
  const test = await ready();
  const { replies } = test.request(name, args);
  await test.advance(5000);
  expect(replies).toEqual([{ status: 'error', error: { code, message: expect.stringMatching(message) } }]);
  expect(test.wire.commands).toEqual([]);
});

it('answers whatever comes exactly once, and puts only whole commands on the wire', async () => {
  const test = await ready({ commands: { raw: true } });
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom('bed', 'main', '0', 1, '0I!', '0I!1A5!', '0M!\r\n', '?', '5m', 100),
  );
  const keys = [
    'id',
    'sensor',
    'address',
    'bus',
    'newAddress',
    'command',
    'addresses',
    'interval',
    'label',
    'from',
    'limit',
    'request',
    'endPs',
  ];
  const request = fc.tuple(
    fc.constantFrom(...Object.keys(COMMANDS)),
    fc.dictionary(fc.constantFrom(...keys), value, { maxKeys: 2 }),
  );
  const all = [];
  for (const [name, args] of fc.sample(request, { seed: 3, numRuns: 400 })) {
    const { replies, final } = test.request(name, name === 'scan' ? { addresses: '0', ...args } : args);
    all.push(replies);
    await test.settle(final);
    expect(test.sent(/./).filter((command) => !isOneCommand(command))).toEqual([]);
  }
  await test.advance(5000);
  expect(new Set(all.map((replies) => replies.filter(({ status }) => status !== 'progress').length))).toEqual(
    new Set([1]),
  );
  expect(all.flat().filter(({ error }) => error?.code === 'internal')).toEqual([]);
});

it('takes an address as a number or a string, and echoes the id as it came', async () => {
  const test = await ready();
  expect(await test.ask('measure', { id: 0, address: 0 })).toMatchObject({
    id: 0,
    status: 'ok',
    data: { sensor: 'bed', values: SOIL_VALUES },
  });
  expect(await test.ask('measure', { id: '42', address: '1' })).toMatchObject({
    id: '42',
    data: test.readings.at(-1),
  });
  expect(await test.ask('measure', { address: 5 })).toMatchObject({ error: { code: 'no-response' } });
});

it('refuses an oversized request, with its id', async () => {
  const test = await ready();
  expect(await test.ask('configure', { id: 'big', label: 'x'.repeat(9000) })).toMatchObject({
    id: 'big',
    error: { message: expect.stringMatching(/at most 8192 bytes/) },
  });
});

it('says busy at once past the limit, and answers all the rest', async () => {
  const test = await ready();
  const requests = range(1, MAX_WAITING + 5).map((id) => test.request('measure', { id, sensor: 'bed' }));
  expect(requests.flatMap(({ replies }) => replies).map(({ error }) => error.code)).toEqual(
    Array(5).fill('busy'),
  );
  const finals = await test.settle(Promise.all(requests.map(({ final }) => final)));
  expect(finals.filter(({ status }) => status === 'ok')).toHaveLength(MAX_WAITING);
});

it('gives a repeat of a running request its outcome, even past the limit', async () => {
  const test = await ready();
  for (const id of range(1, MAX_WAITING)) test.request('measure', { id, sensor: 'bed' });
  expect(await test.ask('measure', { id: 1, sensor: 'bed' })).toMatchObject({ status: 'ok' });
});

it('expires a request that is still waiting for the bus', async () => {
  const test = await ready();
  for (const _ of range(1, 5)) test.request('measure', { address: 1 });
  expect(await test.ask('measure', { sensor: 'bed', expires: test.clock.wallMs() + 1000 })).toMatchObject({
    error: { code: 'expired' },
  });
  await test.advance(10_000);
  expect(test.sent(/^0/)).toEqual([]);
});

it('runs a repeated id once, whether the first is running or done', async () => {
  const test = await ready();
  const again = () => test.request('measure', { id: 'a', sensor: 'bed' }).final;
  const [first, during] = await test.settle(Promise.all([again(), again()]));
  expect([during, await again()]).toEqual([first, first]);
  expect(test.sent(/^0M/)).toHaveLength(1);
});

it('remembers the ids of changes across a restart, and lists them with who sent them', async () => {
  const test = await ready();
  const request = { id: 'move', sensor: 'bed', newAddress: 7 };
  const first = await test.ask('set-address', request, {
    origin: { via: 'home', user: 'grower', readOnly: false },
  });
  await test.ask('set-address', { sensor: 'bed', newAddress: 1 });
  await test.ask('set-address', { sensor: 'bed', newAddress: 8 });
  await test.restart();
  expect(await test.ask('set-address', request)).toEqual(first);
  expect(test.wire.sensors[0].address).toBe('8');
  expect((await test.ask('audit')).data.entries).toMatchObject([
    { status: 'ok' },
    { status: 'error', error: expect.stringMatching(/taken/) },
    { command: 'set-address', via: 'home', user: 'grower', request, status: 'ok' },
  ]);
  expect(test.events('command')[0]).toMatchObject({ command: 'set-address', via: 'home', user: 'grower' });
});

it('lets a read-only sender read and nothing else', async () => {
  const test = await ready();
  const origin = { via: 'broker', user: 'viewer', readOnly: true };
  expect(await test.ask('history', {}, { origin })).toMatchObject({ status: 'ok' });
  for (const name of ['measure', 'scan', 'set-address', 'configure', 'forget', 'cancel']) {
    expect(await test.ask(name, {}, { origin })).toMatchObject({ error: { code: 'forbidden' } });
  }
});

it('says link-down when the link is down, and cancelled when the gateway stops', async () => {
  const test = await ready();
  const cut = test.request('capture-waveform', { sensor: 'bed' });
  await test.advance(1000);
  test.wire.unplug();
  expect(await test.settle(cut.final)).toMatchObject({ error: { code: 'link-down' } });
  expect(await test.ask('measure', { sensor: 'bed' })).toMatchObject({ error: { code: 'link-down' } });
  test.wire.plug();
  await test.advance(20_000);
  const running = [test.request('capture-waveform', { sensor: 'bed' }), test.request('scan')];
  await test.advance(1000);
  await test.stop();
  expect(running.map(({ replies }) => replies.at(-1).error?.code)).toEqual(['cancelled', 'cancelled']);
});
