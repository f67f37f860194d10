import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { probe, rig, whoIsWho } from '../support/rig.js';

const slowSensor = (faults = {}) =>
  new ScriptedSensor({
    address: '0',
    identity: '13ACME    SLOW  1.0S1',
    groups: { M: '+7.5' },
    seconds: 120,
    measureMs: 120_000,
    faults,
  });

async function withNeighbours({ commands, currentBudget, faults }) {
  const sensors = [
    { address: '0', name: 'slow', interval: '5m', commands },
    ...['1', '2', '3'].map((address) => ({ address })),
  ];
  const test = await rig({
    sensors: [slowSensor(faults), probe('1'), probe('2'), probe('3')],
    bus: { currentBudget, sensors },
  });
  const count = (address) => test.readings.filter((reading) => reading.address === address).length;
  return { test, count, health: () => test.current('health').buses.main };
}

it('leaves the bus free during a long concurrent measurement, within the budget', async () => {
  const { test, count, health } = await withNeighbours({ commands: ['C'], currentBudget: '240mA' });
  await test.advance(1_799_000);
  expect(['0', '1', '2', '3'].map(count)).toEqual([6, 180, 180, 180]);
  expect(test.wire.peakCurrentMa).toBeLessThanOrEqual(240);
  expect(health()).toMatchObject({ overruns: 0 });
  expect(health().warnings).toBeUndefined();
});

it('lets commands wait for a sensor that is measuring, and serves the others meanwhile', async () => {
  const { test, count } = await withNeighbours({ commands: ['C'], currentBudget: '400mA' });
  await test.advance(20_000);
  const slow = test.request('identify', { sensor: 'slow' });
  expect((await test.ask('measure', { address: 1 })).status).toBe('ok');
  expect((await test.ask('scan', { addresses: '0-3' })).data.sensors).toHaveLength(4);
  expect([slow.replies, count('0')]).toEqual([[], 0]);
  expect((await test.settle(slow.final)).status).toBe('ok');
  expect(count('0')).toBe(1);
  const before = count('1');
  expect((await test.ask('measure', { sensor: 'slow' })).data.values).toEqual({ value_1: 7.5 });
  expect(count('1') - before).toBeGreaterThanOrEqual(12);
});

it.each([
  ['M', { commands: ['M'], currentBudget: '400mA' }, /commands: \[C\]/],
  ['C with no budget', { commands: ['C'] }, /currentBudget/],
  ['C with too small a budget', { commands: ['C'], currentBudget: '100mA' }, /currentBudget/],
  [
    'C that traffic aborts',
    { commands: ['C'], currentBudget: '400mA', faults: { trafficAbortsConcurrent: true } },
    /bus of its own/,
  ],
])('reports a long %s that delays the others, with the cure', async (_what, options, cure) => {
  const { test, count, health } = await withNeighbours(options);
  await test.advance(1_199_000);
  expect(count('0')).toBeGreaterThanOrEqual(3);
  expect(test.events('polls-delayed')).toMatchObject([
    { sensor: 'slow', message: expect.stringMatching(cure) },
  ]);
  expect(health().overruns).toBeGreaterThanOrEqual(3);
  expect(health().warnings).toEqual([expect.stringMatching(/slow holds bus "main" for 12\d s/)]);
});

it('goes on leaving the bus free after one measurement was cut off', async () => {
  const { test, count } = await withNeighbours({ commands: ['C'], currentBudget: '400mA' });
  await test.advance(350_000);
  test.wire.sensors[0].job = undefined;
  await test.advance(849_000);
  expect(['0', '1'].map(count)).toEqual([4, 120]);
});

it('waits for a measurement to end before it gives up the search for a probe', async () => {
  const [moved, slow] = [probe('1'), slowSensor()];
  const entries = [
    { address: '0', name: 'slow', interval: '5m', commands: ['C'] },
    { address: '1', name: 'bed' },
  ];
  const test = await rig({ sensors: [slow, moved], bus: { currentBudget: '400mA', sensors: entries } });
  await test.advance(20_000);
  test.wire.remove(slow);
  moved.address = '0';
  test.wire.add(probe('1', { serial: '777', faults: { values: '+30.2+25.5+13.0+44+392' } }));
  await test.advance(200_000);
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-777=777@1', 'bed=10001@0']);
});
