import { expect, it } from 'vitest';
import { probe, rig, wakesOf } from '../support/rig.js';

const HOUR_MS = 3_600_000;

async function settled(bus = {}) {
  const test = await rig({ sensors: [probe('1'), probe('2')], bus: { interval: '5m', scan: '0-9', ...bus } });
  await test.advance(HOUR_MS + 120_000);
  test.wire.commands.length = 0;
  return test;
}

it('wakes the sensors once a round, and still scans, identifies and self-checks', async () => {
  const test = await settled({ verifyInterval: '1h' });
  test.wire.add(probe('7'));
  await test.advance(2 * HOUR_MS);
  expect(wakesOf(test.wire)).toBe(24);
  expect(test.sent(/^1I!/).length).toBeGreaterThanOrEqual(12);
  expect(test.sent(/^1V!/)).not.toEqual([]);
  expect(test.sent(/^9!/)).toHaveLength(8);
  expect(test.events('sensor-found').at(-1).address).toBe('7');
});

it.each([
  ['scan', { addresses: '5' }],
  ['set-address', { address: 1, newAddress: 3 }],
])('watches the factory address closely for an hour after %s', async (name, args) => {
  const test = await settled();
  await test.ask(name, args);
  await test.advance(HOUR_MS - 100_000);
  test.wire.add(probe('0'));
  await test.advance(8000);
  expect(test.events('sensor-found').at(-1).address).toBe('0');
});

it.each([
  ['measure', {}],
  ['configure', { label: 'New' }],
  ['set-address', { newAddress: 5 }],
])('%s looks at the address that it names at once', async (name, args) => {
  const test = await settled();
  test.wire.add(probe('0'));
  expect((await test.ask(name, { address: 0, ...args })).data.sensor).toBe('acclima-tr310w-10000');
});
