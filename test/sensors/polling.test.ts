import { describe, expect, it } from 'vitest';
import { ADDRESSES } from '../../gateway/sdi12/address.js';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { range } from '../support/basics.js';
import { probe, rig, SOIL, SOIL_VALUES } from '../support/rig.js';

const probes = (count, options = {}) => ADDRESSES.slice(0, count).map((address) => probe(address, options));
const secondsOf = (readings) => readings.map(({ time }) => Math.floor((Date.parse(time) % 3_600_000) / 1000));

it("publishes a reading in the contract's shape", async () => {
  const test = await rig({
    sensors: [probe('0', { serial: '20008059' })],
    bus: { sensors: [{ address: '0', name: 'bed-1' }] },
  });
  await test.advance(3000);
  expect(test.readings).toEqual([
    {
      gateway: 'test',
      bus: 'main',
      sensor: 'bed-1',
      address: '0',
      serial: '20008059',
      seq: 1,
      time: expect.stringMatching(/^2026-06-01T12:00:0[01]\.\d{3}Z$/),
      values: SOIL_VALUES,
      flags: [],
      raw: SOIL,
    },
  ]);
  expect(test.gateway.store.reader.after(0, 10)).toEqual(test.readings);
  expect(test.current('state', 'bed-1')).toEqual(test.readings[0]);
  expect(test.current('info', 'bed-1').fields.map(({ key, unit }) => `${key} ${unit}`)).toEqual([
    'vwc %',
    'temperature °C',
    'permittivity ',
    'bulk_ec µS/cm',
    'pore_ec µS/cm',
  ]);
});

it('starts at once, then on wall-clock multiples, each sensor at its own interval', async () => {
  const test = await rig({
    sensors: probes(2),
    bus: { interval: '20s', verifyInterval: 'never', sensors: [{ address: '1', interval: '30s' }] },
  });
  await test.advance(65_000);
  const at = (address) => secondsOf(test.readings.filter((reading) => reading.address === address));
  expect(at('0').slice(1)).toEqual([20, 40, 60]);
  expect(at('1').slice(1)).toEqual([30, 60]);
  expect(Math.max(at('0')[0], at('1')[0])).toBeLessThan(4);
});

it('keeps polling when the wall clock steps', async () => {
  const test = await rig({ sensors: probes(1) });
  await test.advance(15_000);
  test.clock.stepWall(-86_400_000);
  await test.advance(30_000);
  test.clock.stepWall(10 * 86_400_000);
  await test.advance(30_000);
  expect(test.readings.map(({ seq }) => seq)).toEqual(range(1, 8));
});

it('follows an overrun round at once, piles nothing up, and still scans', async () => {
  const sensors = [...probes(3), probe('z')];
  const test = await rig({ sensors, bus: { interval: '1s', scan: 'all' } });
  await test.advance(120_000);
  expect(test.current('health').buses.main).toMatchObject({ sensorsOnline: 4 });
  expect(test.current('health').buses.main.overruns).toBeGreaterThan(20);
  for (const sensor of sensors.slice(1)) test.wire.remove(sensor);
  await test.advance(60_000);
  test.readings.length = 0;
  await test.advance(20_000);
  expect(test.readings.length).toBeLessThanOrEqual(21);
});

it('reads 62 sensors on one bus', async () => {
  const test = await rig({ sensors: probes(62), mode: 'uart', bus: { interval: '2m', scan: 'all' } });
  await test.advance(239_000);
  test.readings.length = 0;
  await test.advance(119_000);
  expect(test.readings.map(({ address }) => address)).toEqual(ADDRESSES);
  expect(test.wire.peakCurrentMa).toBe(80);
  expect(test.wire.violations).toEqual([]);
});

describe.each(['adapter', 'uart'])('through %s', (mode) => {
  it('a dead sensor goes offline, costs the others at most 0.5 s in any round, and comes back', async () => {
    const sensors = probes(4);
    const test = await rig({ sensors, mode });
    await test.advance(19_000);
    sensors[1].faults.dead = true;
    await test.advance(40_000);
    const [healthyMs, ...laterMs] = test.readings
      .filter(({ address }) => address === '3')
      .slice(1)
      .map(({ time }) => Date.parse(time) % 10_000);
    expect(laterMs).toHaveLength(4);
    // The dead sensor's own measurement no longer takes any time.
    for (const ms of laterMs) expect(ms).toBeLessThan(healthyMs * 0.7 + 500);
    expect(test.events('sensor-lost')).toMatchObject([{ address: '1' }]);
    expect(test.events('measurement-failed')).toMatchObject([{ code: 'no-response' }]);
    test.wire.commands.length = 0;
    await test.advance(10_000);
    expect(test.sent(/^1/)).toEqual(Array(mode === 'uart' ? 3 : 1).fill('1!'));

    sensors[1].faults.dead = false;
    await test.advance(10_000);
    expect(test.readings.at(-1).address).toBe('1');
  });

  it('overlaps measurements up to the current budget, and is faster for it', async () => {
    const roundWith = async (bus) => {
      const test = await rig({
        sensors: probes(10, { measureMs: 800 }),
        mode,
        bus: { interval: '1m', scan: '0-9', ...bus },
      });
      await test.advance(119_000);
      expect(test.readings.map(({ raw }) => raw)).toEqual(Array(20).fill(SOIL));
      return { roundMs: test.current('health').buses.main.roundMs, peakMa: test.wire.peakCurrentMa };
    };
    const alone = await roundWith({});
    const overlapped = await roundWith({ currentBudget: '400mA' });
    expect([alone.peakMa, overlapped.peakMa]).toEqual([80, 400]);
    expect(overlapped.roundMs).toBeLessThan(alone.roundMs / 2);
    const hungry = range(0, 9).map((address) => ({ address: String(address), current: '200mA' }));
    expect((await roundWith({ currentBudget: '400mA', sensors: hungry })).peakMa).toBe(160);
  });
});

it('does not overlap where one at a time is faster', async () => {
  const test = await rig({ sensors: probes(2, { measureMs: 100 }), bus: { currentBudget: '400mA' } });
  await test.advance(29_000);
  expect(test.readings).toHaveLength(6);
  expect(test.sent(/^.C/)).toEqual([]);
});

it.each([
  ['TR305N', 'current'],
  ['TR310H', 'current'],
  ['TR315L', 'current'],
  ['TR310S', '2017'],
  ['TDR315', '2017'],
])('knows the Acclima %s with %s firmware', async (model, firmware) => {
  const test = await rig({ sensors: [probe('0', { model, firmware })] });
  await test.advance(8000);
  expect(test.readings[0].values).toEqual(SOIL_VALUES);
});

it('does not take another Acclima product for a TDR probe', async () => {
  const test = await rig({
    sensors: [new ScriptedSensor({ address: '0', identity: '13Acclima THum  1.0123', groups: { M: SOIL } })],
  });
  await test.advance(5000);
  expect(Object.keys(test.readings[0].values)).toEqual(range(1, 5).map((position) => `value_${position}`));
});

it("names an unknown sensor's values from its metadata, and keeps the gateway's keys for the gateway's units", async () => {
  const metadata = {
    M: ['TA,C,air temperature', 'vwc,m3/m3,water', 'PR,mm,rain', 'PR,mm,rain today', '#/+, '],
  };
  const sensor = new ScriptedSensor({
    address: '0',
    identity: '14A/C+ME# THING 1.0SN 1',
    groups: { M: '+21+0.25+1+2+3' },
    metadata,
  });
  const test = await rig({ sensors: [sensor] });
  await test.advance(15_000);
  expect(test.readings[0]).toMatchObject({ sensor: 'a-c-me-thing-sn-1' });
  expect(test.readings[0].values).toEqual({
    air_temperature: 21,
    vwc: 25,
    pr: 1,
    pr_2: 2,
    value_raw: 3,
  });
  expect(test.current('info', 'a-c-me-thing-sn-1').fields[1]).toEqual({
    key: 'vwc',
    label: 'water',
    unit: '%',
  });
});

it("does not take the adapter's own address for a sensor, but finds a real sensor at z", async () => {
  const withAdapter = await rig({ adapter: { ownAddress: true }, bus: { scan: 'z' } });
  await withAdapter.advance(5000);
  expect(withAdapter.sent(/^zI/)).not.toEqual([]);
  expect(withAdapter.gateway.registry.sensors).toEqual([]);
  const withSensor = await rig({ sensors: [probe('z')], bus: { scan: 'z' } });
  await withSensor.advance(5000);
  expect(withSensor.readings).toHaveLength(1);
});

it('keeps an implausible value, with a flag', async () => {
  const test = await rig({ sensors: [probe('0', { faults: { values: '+124.2+25.5+13.0+44+392' } })] });
  await test.advance(3000);
  expect(test.readings[0]).toMatchObject({
    values: { vwc: 124.2 },
    flags: [{ field: 'vwc', code: 'out-of-range' }],
  });
});

it('sets an invalid payload aside with its raw reply, and goes on with no gap in seq', async () => {
  const test = await rig({ sensors: probes(1) });
  await test.advance(3000);
  const [sensor] = test.gateway.registry.sensors;
  const result = { raw: SOIL, values: Object.values(SOIL_VALUES) };
  for (const wallMs of [4e14, Number.NaN])
    test.gateway.buses[0].poller.measurements$.next({ sensor, results: [{ ...result, wallMs }] });
  await test.advance(10_000);
  expect(test.readings.map(({ seq }) => seq)).toEqual([1, 2]);
  expect(test.events('payload-invalid')).toHaveLength(2);
  expect(test.current('health').store.invalid).toBe(2);
  expect(
    test.gateway.store
      .journal('invalid', 10)
      .list()
      .map(({ body }) => JSON.stringify(body).includes(SOIL)),
  ).toEqual([true, true]);
});

it("reads a sensor's metadata again at start, since its units can be set", async () => {
  const metadata = { M: ['TA,C,air temperature'] };
  const sensor = new ScriptedSensor({
    address: '0',
    identity: '14ACME    THING 1.0X',
    groups: { M: '+70' },
    metadata,
  });
  const test = await rig({ sensors: [sensor] });
  await test.advance(15_000);
  metadata.M = ['TA,F,air temperature'];
  await test.restart();
  await test.advance(15_000);
  expect(test.readings.at(-1).values).toEqual({ air_temperature: 21.1111 });
});
