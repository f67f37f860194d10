import { describe, expect, it } from 'vitest';
import { ADDRESSES } from '../../gateway/sdi12/address.js';
import { scanBus } from '../../gateway/setup/scan-bus.js';
import { ADAPTERS } from '../../gateway/simulator/adapters.js';
import { bareBus } from '../support/recorder.js';
import { misattributed, probe, rig, SOIL_VALUES } from '../support/rig.js';

async function scanned(options) {
  const { bus, clock } = await bareBus({ mode: 'adapter', ...options });
  const shown = [];
  const { sensors, problems } = await clock.run(
    scanBus(bus, [...ADDRESSES], () => shown.push(clock.monotonicMs())),
  );
  return { found: sensors.map(({ address }) => address), problems, shown, tookMs: clock.monotonicMs() };
}

describe.each(['envirodiy', 'rak'])('the %s sketch', (name) => {
  const start = () =>
    rig({
      sensors: [probe('a'), probe('A', { faults: { values: '+11.1+25.5+6.0+44+392' } })],
      adapter: ADAPTERS[name],
      link: { preset: 'envirodiy', startupDelay: '2.5s' },
      bus: { scan: 'A,a' },
    });

  it('reaches both cases of an address, with no repeat', async () => {
    const test = await start();
    await test.advance(40_000);
    expect(test.readings.findLast(({ address }) => address === 'a').values).toEqual(SOIL_VALUES);
    expect(test.readings.findLast(({ address }) => address === 'A').values.vwc).toBe(11.1);
    expect(test.sent(/!!|^$/)).toEqual([]);
    expect(test.gateway.buses[0].health()).toMatchObject({ retries: 0, crcErrors: 0 });
  });

  it.each([0, 150, 400, 1000, 5000])('is set up again after a reset %i ms into a round', async (offsetMs) => {
    const test = await start();
    await test.advance(30_000 - (test.clock.wallMs() % 10_000) + offsetMs);
    test.wire.resetAdapter();
    await test.advance(19_000);
    test.readings.length = 0;
    await test.advance(20_000);
    expect(test.readings).toHaveLength(4);
    expect(misattributed(test)).toEqual([]);
  });
});

it('names the preset where another adapter is on the port', async () => {
  const test = await rig({ sensors: [probe('0')], link: { preset: 'envirodiy' } });
  await test.advance(5000);
  expect(test.events('link-down')[0].message).toMatch(/does not answer "mode v".*Check the preset/);
});

it.each([100, 250, 600, 1900])('finds every sensor where "No Response" takes %i ms', async (noResponseMs) => {
  const { found, problems } = await scanned({
    sensors: ['1', '3', '7', 'b'].map((address) => probe(address)),
    adapter: { ...ADAPTERS.tekbox, noResponseMs },
    link: { preset: 'tekbox' },
  });
  expect({ found, problems }).toEqual({ found: ['1', '3', '7', 'b'], problems: [] });
});

it('polls beside a dead sensor where "No Response" comes late', async () => {
  const test = await rig({
    sensors: [probe('0'), probe('1'), probe('2')],
    adapter: { ...ADAPTERS.tekbox, noResponseMs: 800 },
    link: { preset: 'tekbox' },
    bus: { interval: '30s', scan: '0-2' },
  });
  await test.advance(40_000);
  test.wire.sensors[0].faults.dead = true;
  await test.advance(90_000);
  test.readings.length = 0;
  await test.advance(60_000);
  expect(test.readings.map(({ address }) => address).sort()).toEqual(['1', '1', '2', '2']);
  expect(test.events('sensor-lost').map(({ address }) => address)).toEqual(['0']);
});

it('scans with retries, and shows each find as it comes', async () => {
  const { found, shown, tookMs } = await scanned({
    sensors: [probe('0', { faults: { ignoreCommands: 1 } }), probe('q', { faults: { ignoreCommands: 2 } })],
  });
  expect(found).toEqual(['0', 'q']);
  expect(shown[0]).toBeLessThan(tookMs / 10);
  expect(tookMs).toBeLessThan(45_000);
});

it('loses no command over tcp to an adapter that is still booting', async () => {
  const options = {
    sensors: [probe('0')],
    mode: 'adapter',
    adapter: { bootMs: 1500 },
    link: { type: 'tcp', host: 'logger', port: 1, startupDelay: undefined },
  };
  for (const [job, result] of [
    [(recorder) => recorder.acknowledge('0', 'quick'), true],
    [(recorder) => recorder.transparent('0M!'), '00015'],
  ]) {
    const { clock, run } = await bareBus(options);
    await clock.advance(100);
    expect(await run(job)).toBe(result);
  }
});

it('leaves a sensor its 7.5 ms to release the line on a UART', async () => {
  const test = await rig({ mode: 'uart', sensors: [probe('0'), probe('1')] });
  await test.advance(30_000);
  expect(test.readings.length).toBeGreaterThan(4);
  expect(test.wire.violations).toEqual([]);
});
