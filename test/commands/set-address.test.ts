import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { probe, rig } from '../support/rig.js';
import { afterPowerCut } from '../support/store.js';

const bus = { scan: 'none', sensors: [{ address: '0', name: 'bed' }] };
const MOVE = { id: 'move', sensor: 'bed', newAddress: 7 };
const noSerial = (address) =>
  new ScriptedSensor({ address, identity: '13ACME    THING 1.0', groups: { M: '+1' } });

describe.each(['adapter', 'uart'])('through %s', (mode) => {
  async function ready(sensors, options = {}) {
    const test = await rig({ sensors, mode, bus, ...options });
    await test.advance(4000);
    return test;
  }

  it('checks, changes, waits out the deaf second and confirms; name, topics and history follow', async () => {
    const test = await ready([probe('0')]);
    test.wire.commands.length = 0;
    expect(await test.ask('set-address', MOVE)).toEqual({
      id: 'move',
      status: 'ok',
      data: { sensor: 'bed', address: '7' },
    });
    expect(test.sent(/./)).toEqual(['0!', '0I!', ...Array(9).fill('7!'), '0A7!', '7!', '7I!']);
    const [change, next] = test.wire.commands.slice(-3);
    expect(next.atMs - change.atMs).toBeGreaterThan(1000);
    await test.restart();
    await test.advance(3000);
    expect(test.current('info', 'bed').address).toBe('7');
    const { readings } = (await test.ask('history', { sensor: 'bed' })).data;
    expect(readings.map(({ address }) => address)).toEqual(['0', '7']);
  });

  it('refuses an address where a sensor answers that the gateway had never seen', async () => {
    const test = await ready([probe('0'), probe('7')]);
    expect((await test.ask('set-address', MOVE)).error).toMatchObject({
      code: 'address-in-use',
      message: expect.stringMatching(/10007/),
    });
    expect(test.sent(/A/)).toEqual([]);
  });

  it('moves neither of two sensors on one address', async () => {
    const test = await ready([probe('0')]);
    test.wire.add(probe('0', { serial: '20008059' }));
    expect((await test.ask('set-address', MOVE)).error.message).toMatch(
      /Two sensors seem to share address 0/,
    );
    expect(test.sent(/A/)).toEqual([]);
  });

  it('does not move another sensor that has taken the place', async () => {
    const test = await ready([probe('0')]);
    test.wire.remove(test.wire.sensors[0]);
    test.wire.add(probe('0', { serial: '777' }));
    expect((await test.ask('set-address', MOVE)).error.message).toMatch(/another sensor is at address 0/);
    expect(test.sent(/A/)).toEqual([]);
  });

  it('finds the sensor when its reply is lost', async () => {
    const test = await ready([probe('0', { faults: { loseAddressReply: 1 } })]);
    expect((await test.ask('set-address', MOVE)).data).toEqual({ sensor: 'bed', address: '7' });
  });

  it('says where the sensor is when it refuses', async () => {
    const test = await ready([probe('0', { faults: { fixedAddress: true } })]);
    expect((await test.ask('set-address', MOVE)).error).toMatchObject({
      code: 'unsupported',
      message: expect.stringMatching(/still at 0/),
    });
    await test.advance(10_000);
    expect(test.readings.at(-1)).toMatchObject({ seq: 2, address: '0' });
  });

  it.each([
    ['lands on a third address', { address: 'G' }, /answers at address G/, 'G'],
    ['goes dark', { faults: { dead: true } }, /neither 0 nor 7/, '7'],
  ])('ends up knowing where a sensor is that %s', async (_what, change, message, address) => {
    const sensor = probe('0');
    const test = await ready([sensor]);
    const { final } = test.request('set-address', MOVE);
    while (sensor.address === '0') await test.advance(50);
    Object.assign(sensor, change);
    expect((await test.settle(final)).error.message).toMatch(message);
    sensor.faults.dead = false;
    await test.advance(20_000);
    expect(test.readings.at(-1)).toMatchObject({ sensor: 'bed', address });
  });

  // A copy of the data folder at any instant is what `kill -9` at that instant leaves.
  it.each([
    ['with a serial', (address) => probe(address, { serial: '123' })],
    ['with no serial', noSerial],
  ])('knows where a sensor %s is after a crash at every step', async (_kind, make) => {
    const sensor = make('0');
    const test = await ready([sensor]);
    const crashes = new Map();
    const { replies } = test.request('set-address', MOVE);
    for (let done = false; !done; await test.advance(5)) {
      done = replies.length > 0;
      const step = `${test.wire.commands.length} ${sensor.address} ${test.gateway.registry.sensors[0].probe.movingTo} ${done}`;
      if (crashes.has(step)) continue;
      const dataDir = afterPowerCut(join(test.folder, 'data'));
      crashes.set(step, { dataDir, address: sensor.address });
    }
    expect(crashes.size).toBeGreaterThan(14);
    for (const [step, { dataDir, address }] of crashes) {
      const after = await ready([make(address)], { config: { dataDir } });
      const again = await after.ask('set-address', MOVE);
      await after.advance(4000);
      expect(again, step).toMatchObject(
        address === '7' ? { status: 'ok' } : { error: { code: 'cancelled' } },
      );
      expect(after.sent(/A/), step).toEqual([]);
      expect(
        after.gateway.registry.sensors.map(({ id }) => id),
        step,
      ).toEqual(['bed']);
      expect(after.readings[0], step).toMatchObject({ sensor: 'bed', address });
      await after.stop();
    }
  });

  it('commissions factory-fresh probes one after another', async () => {
    const test = await ready([], { bus: { scan: 'all', interval: '1h' } });
    await test.advance(60_000);
    for (const newAddress of ['1', '2', '3']) {
      test.wire.add(probe('0', { serial: `50${newAddress}` }));
      await test.advance(8000);
      expect(test.events('sensor-found').at(-1)).toMatchObject({ address: '0', serial: `50${newAddress}` });
      expect((await test.ask('set-address', { address: 0, newAddress })).data).toEqual({
        sensor: `acclima-tr310w-50${newAddress}`,
        address: newAddress,
      });
    }
    expect(test.events('sensor-replaced')).toEqual([]);
  });

  it("gives a dead probe's name to a new one that is moved to its address", async () => {
    const test = await ready([probe('7')], { bus: { sensors: [{ address: '7', name: 'bed' }] } });
    test.wire.remove(test.wire.sensors[0]);
    test.wire.add(probe('0'));
    await test.advance(15_000);
    expect((await test.ask('set-address', { address: 0, newAddress: 7 })).data).toEqual({
      sensor: 'bed',
      address: '7',
    });
    expect(test.gateway.registry.sensors.map(({ id, identity }) => [id, identity.serial])).toEqual([
      ['bed', '10000'],
    ]);
  });
});
