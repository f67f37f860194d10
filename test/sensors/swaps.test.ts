import { expect, it } from 'vitest';
import { AcclimaSensor, ScriptedSensor, steadySoil } from '../../gateway/simulator/index.js';
import { misattributed, probe, rig } from '../support/rig.js';

const inSoil = (address, soil) => new AcclimaSensor({ address, serial: `1000${address}`, soil });
const trade = (first, second) => {
  [first.address, second.address] = [second.address, first.address];
};

it.each([
  ['21.1 % and 33.3 %', { vwc: 21.1 }, { vwc: 33.3 }],
  ['1.1 points apart', { vwc: 21.1 }, { vwc: 22.2 }],
  ['1.1 °C apart', { temperatureC: 14 }, { temperatureC: 15.1 }],
])('files nothing under the wrong serial when probes reading %s trade addresses', async (_how, ...soils) => {
  for (const currentBudget of [undefined, '400mA']) {
    // At any moment: around the first reading, within a round, and between two.
    for (const afterMs of [2600, 3300, 4200, 15_000, 20_300, 20_900, 21_500]) {
      const sensors = soils.map((soil, index) => inSoil(`${index}`, steadySoil(soil)));
      for (const sensor of sensors) sensor.measureMs = 950;
      const entries = [
        { address: '0', name: 's1' },
        { address: '1', name: 's2' },
      ];
      const test = await rig({ sensors, bus: { currentBudget, scan: 'none', sensors: entries } });
      await test.advance(afterMs);
      trade(...sensors);
      await test.advance(40_000);
      expect(misattributed(test), `after ${afterMs} ms`).toEqual([]);
      expect(new Set(test.readings.slice(-2).map(({ sensor }) => sensor))).toEqual(new Set(['s1', 's2']));
      await test.stop();
    }
  }
});

it('notices a swap of sensors whose values have no known unit', async () => {
  const sensors = ['+0.211', '+0.233'].map(
    (M, index) =>
      new ScriptedSensor({ address: `${index}`, identity: `13ACME    THING 1.0X${index}`, groups: { M } }),
  );
  const test = await rig({ sensors });
  await test.advance(15_000);
  trade(...sensors);
  await test.advance(40_000);
  expect(misattributed(test)).toEqual([]);
  expect(test.readings.at(-1).seq).toBeGreaterThan(8);
});

it('reads no identity in steady soil, and one now and then while it dries', async () => {
  let vwc = 30;
  const test = await rig({
    sensors: [inSoil('0', () => steadySoil({ vwc })())],
    bus: { scan: '0', verifyInterval: 'never' },
  });
  await test.advance(15_000);
  test.wire.commands.length = 0;
  await test.advance(100_000);
  expect(test.sent(/^0I!/)).toEqual([]);
  for (; vwc > 28.8; vwc -= 0.1) await test.advance(10_000);
  expect(test.sent(/^0I!/)).toHaveLength(1);
});

it('tells a command to try again, and goes on, where the search for the probe that was there takes minutes', async () => {
  const others = ['2', '3', '4', '5'].map((address) => probe(address));
  const sensors = [{ address: '1', name: 'bed', interval: '1h' }];
  const test = await rig({ sensors: [probe('1'), ...others], bus: { scan: 'all', interval: '1s', sensors } });
  await test.advance(300_000);
  test.wire.remove(test.wire.sensors[0]);
  test.wire.add(probe('1', { serial: '777' }));
  const { replies } = test.request('identify', { address: '1' });
  await test.advance(45_000);
  expect(replies).toMatchObject([{ error: { code: 'busy' } }]);
  await test.advance(300_000);
  expect(await test.ask('identify', { address: '1' })).toMatchObject({
    data: { sensor: 'bed', serial: '777' },
  });
});

it('lets the searches for many probes that were replaced at once share their looks', async () => {
  const addresses = [...'0123456789'];
  const sensors = addresses.map((address) => ({ address, name: `bed-${address}` }));
  const test = await rig({
    sensors: addresses.map((address) => probe(address)),
    bus: { scan: 'all', interval: '5m', sensors },
  });
  await test.advance(60_000);
  await test.stop();
  for (const each of test.wire.sensors) each.serial = `9${each.serial}`;
  test.readings.length = 0;
  await test.start();
  await test.advance(120_000);
  expect(test.readings.map(({ sensor, serial }) => `${sensor} ${serial}`).sort()).toEqual(
    addresses.map((address) => `bed-${address} 91000${address}`),
  );
});
