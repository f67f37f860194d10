import { expect, it } from 'vitest';
import { demoFarm } from '../../gateway/app/demo-farm.js';
import { loadProfiles } from '../../gateway/profiles/profiles.js';
import { waterBalance } from '../../gateway/zones/water-balance.js';
import { probe, rig } from '../support/rig.js';

async function bed(...vwcs) {
  const sensors = ['0', '1', '2'].map((address) => probe(address));
  const entries = [10, 30, 50].map((cm, address) => ({
    address: String(address),
    name: `at-${cm}`,
    depth: `${cm}cm`,
  }));
  const zones = [
    {
      id: 'bed',
      fieldCapacity: '32%',
      refillPoint: '22%',
      probes: entries.map(({ name }) => ({ sensor: name })),
    },
  ];
  const test = await rig({ sensors, bus: { interval: '1m', sensors: entries }, config: { zones } });
  const set = async (...values) => {
    for (const [index, sensor] of sensors.entries())
      sensor.faults.values = `+${values[index] ?? values[0]}+20.0+13.0+44+392`;
    await test.advance(test.readings.length ? 60_000 : 30_000);
    return test.current('zoneState', 'bed');
  };
  return Object.assign(test, { sensors, set, first: await set(...vwcs) });
}

it('agrees with the worked example in the docs', async () => {
  expect((await bed(20, 25, 30)).first).toMatchObject({
    waterMm: 150,
    fieldCapacityMm: 192,
    refillPointMm: 132,
    depletionMm: 42,
    depletionPercent: 70,
    needsWater: false,
    status: 'ok',
  });
});

it('averages probes at one depth, and stops at the root depth', () => {
  const level = (depthCm, vwc) => ({ depthCm, vwc, fieldCapacity: 30, refillPoint: 20 });
  expect(waterBalance([level(10, 20), level(10, 30), level(30, 10), level(90, 50)], 40)).toMatchObject({
    waterMm: 70,
    fieldCapacityMm: 120,
  });
  expect(waterBalance([level(15, 40)])).toMatchObject({ waterMm: 120, depletionMm: 0 });
});

it('asks for water at the refill point, and goes on asking until well above it, across a restart', async () => {
  const test = await bed(22.1);
  const answers = [test.first.needsWater];
  for (const vwc of [22, 23]) answers.push((await test.set(vwc)).needsWater);
  await test.restart();
  expect(test.current('zoneState', 'bed').status).toBe('unknown');
  for (const vwc of [24.4, 24.5, 23]) answers.push((await test.set(vwc)).needsWater);
  expect(answers).toEqual([false, true, true, true, false, false]);
});

it.each([
  ['dead', { dead: true }, /offline/],
  ['stale', { weakSupply: true }, /stale/],
  ['in air', { values: '+0.0+25.1+1.0+0+0' }, /in-air/],
  ['frozen', { values: '+14.1-3.4+4.9+12+0' }, /frozen/],
  ['failing', { values: '-9999+20+13+44+392' }, /sensor-error/],
  ['miscounting', { values: '+1+2' }, /count-mismatch/],
])('is unknown, and never dry, with a probe that is %s', async (_what, faults, reason) => {
  const test = await bed(23);
  Object.assign(test.sensors[1].faults, faults);
  await test.advance(200_000);
  expect(test.current('zoneState', 'bed')).toMatchObject({
    status: 'unknown',
    needsWater: null,
    waterMm: null,
    reasons: [expect.stringMatching(reason)],
  });
  expect(test.events('zone-dry')).toEqual([]);
});

it('gives the trend, and leaves no "dry" behind when it stops', async () => {
  const test = await bed(21);
  let state;
  // 0.01 points a minute over 60 cm is 86.4 mm a day.
  for (let minute = 1; minute <= 100; minute++) state = await test.set((21 - minute / 100).toFixed(2));
  expect(state).toMatchObject({ status: 'dry', trend: 'drying' });
  expect(state.trendMmPerDay).toBeCloseTo(-86.4, -0.5);
  await test.stop();
  expect(test.published.findLast(({ kind }) => kind === 'zoneState').payload.needsWater).toBeNull();
});

it("the demo's mixed bus has a zone that dries, asks for water and recovers", async () => {
  const farm = demoFarm(loadProfiles(), Date.parse('2026-06-01T12:00:00Z'));
  const test = await rig({
    sensors: farm.sensors.map(({ simulated }) => simulated),
    bus: farm.bus,
    config: { zones: farm.zones },
  });
  await test.advance(200_000);
  const story = test.published
    .filter(({ payload }) => payload?.zone === 'bed-1' && payload.type)
    .map(({ payload }) => payload.type);
  expect(story.filter((type) => type !== 'zone-wetting')).toEqual(['zone-ok', 'zone-dry', 'zone-ok']);
  expect(story).toContain('zone-wetting');
  expect(new Set(test.gateway.registry.sensors.map(({ identity }) => identity.vendor)).size).toBe(3);
  expect(test.readings.flatMap(({ flags }) => flags)).toEqual([]);
});

it.each([
  ['by command', (test) => test.ask('set-zone', { zone: 'bed', refillPoint: '21%' })],
  [
    'in the file',
    (test) => test.restart({}, { zones: [{ ...test.gateway.config.zones[0], refillPoint: '21%' }] }),
  ],
])(
  'stops asking for water when the refill point is lowered %s to one that the soil never reached',
  async (_how, lower) => {
    const test = await bed(22);
    expect(test.first.needsWater).toBe(true);
    await lower(test);
    expect(await test.set(22)).toMatchObject({ refillPointMm: 126, needsWater: false });
  },
);
