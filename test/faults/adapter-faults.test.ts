import { expect, it } from 'vitest';
import { SimulatedBus } from '../../gateway/simulator/index.js';
import { probe, rig } from '../support/rig.js';

async function twoBuses(currentBudget) {
  const wires = {};
  const link = (path) => ({ type: 'adapter', path, startupDelay: '0s' });
  const buses = ['east', 'west'].map((id) => ({
    id,
    link: link(id),
    interval: '10s',
    scan: '0-1',
    currentBudget,
  }));
  const connect = ({ id }, clock) => {
    if (!wires[id]) {
      wires[id] = new SimulatedBus({ clock, pace: 'real', seed: 1 });
      for (const address of ['0', '1'])
        wires[id].add(
          probe(address, {
            serial: `${id}${address}`,
            faults: { values: `+${id === 'east' ? 21 : 22}+25+13+44+392` },
          }),
        );
    }
    return wires[id].connect({ mode: 'adapter' });
  };
  return { wires, test: await rig({ config: { buses }, connect }) };
}

it.each([undefined, '400mA'])(
  'follows sensors when two adapters trade ports, with budget %s',
  async (budget) => {
    const { test, wires } = await twoBuses(budget);
    await test.advance(30_000);
    await test.stop();
    [wires.east, wires.west] = [wires.west, wires.east];
    await test.start();
    await test.advance(60_000);
    // A missed round is made up for by background work, which a bus that spins would never get to.
    const all = Object.values(wires).flatMap(({ sensors }) => sensors);
    for (const sensor of all.filter(({ address }) => address === '0')) sensor.faults.dead = true;
    await test.advance(10_000);
    for (const sensor of all) sensor.faults.dead = false;
    await test.advance(60_000);
    expect(
      test.readings.filter(({ serial, values }) => values.vwc !== (serial.startsWith('east') ? 21 : 22)),
    ).toEqual([]);
    expect(new Set(test.readings.slice(-8).map(({ serial, bus }) => `${serial} on ${bus}`))).toEqual(
      new Set(['east0 on west', 'east1 on west', 'west0 on east', 'west1 on east']),
    );
  },
);

it('reopens an adapter that takes no more bytes', async () => {
  let wedged = false;
  const connect = (_bus, _clock, wire) => async (listener) => {
    const port = await wire.connect({ mode: 'adapter' })(listener);
    wedged = false;
    return {
      write: (bytes) => (wedged ? new Promise(() => {}) : port.write(bytes)),
      close: () => port.close(),
    };
  };
  const test = await rig({ sensors: [probe('0')], connect });
  await test.advance(15_000);
  wedged = true;
  test.readings.length = 0;
  await test.advance(40_000);
  expect(test.events('link-down')).toMatchObject([{ message: expect.stringMatching(/takes no more bytes/) }]);
  expect(test.readings.length).toBeGreaterThan(0);
});
