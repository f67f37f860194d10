import { expect, it } from 'vitest';
import { settingsInForce } from '../../gateway/app/in-force.js';
import { completeConfig } from '../../gateway/config/load.js';
import { probe, rig } from '../support/rig.js';

const LEVELS = { fieldCapacity: '32%', refillPoint: '22%' };
const entries = [
  { address: '0', name: 'a', depth: '10cm' },
  { address: '1', name: 'b', depth: '30cm' },
];

async function field(zones = [], interval = '10s') {
  const test = await rig({
    sensors: [probe('0'), probe('1')],
    bus: { sensors: entries, interval },
    config: { zones },
  });
  await test.advance(15_000);
  return test;
}

it('creates, changes and removes a zone at once, and for good', async () => {
  const test = await field();
  await test.ask('set-zone', { zone: 'bed', ...LEVELS, probes: ['a', { sensor: 'b' }] });
  expect(test.current('zoneState', 'bed')).toMatchObject({ status: 'ok', refillPointMm: 88 });
  await test.ask('set-zone', { zone: 'bed', refillPoint: '25 %' });
  await test.restart();
  await test.advance(15_000);
  expect(test.current('zoneState', 'bed')).toMatchObject({ status: 'dry', refillPointMm: 100 });
  await test.ask('remove-zone', { zone: 'bed' });
  expect(test.published.filter(({ topic, payload }) => topic.startsWith('zones/') && !payload)).toHaveLength(
    2,
  );
  await test.restart();
  expect(test.current('zoneInfo', 'bed')).toBeUndefined();
  expect((await test.ask('audit')).data.entries.map(({ command }) => command)).toEqual([
    'remove-zone',
    'set-zone',
    'set-zone',
  ]);
});

it('keeps its probe when that name passes to another, and judges new levels afresh', async () => {
  const test = await field();
  await test.restart({ sensors: entries.map(({ name: _name, ...entry }) => entry) });
  await test.ask('configure', { address: '0', name: 'top' });
  await test.ask('set-zone', { zone: 'bed', ...LEVELS, refillPoint: '25%', probes: ['top'] });
  await test.ask('configure', { address: '0', name: 'old' });
  await test.ask('configure', { address: '1', name: 'top' });
  await test.advance(15_000);
  expect(test.current('zoneInfo', 'bed').probes).toMatchObject([{ sensor: 'old', depthCm: 10 }]);
  expect(test.current('zoneInfo', 'bed').settings.probes).toEqual(['old']);
  expect(test.current('zoneState', 'bed').needsWater).toBe(true);
  await test.ask('set-zone', { zone: 'bed', refillPoint: '24%' });
  expect(test.current('zoneState', 'bed')).toMatchObject({ needsWater: false, depletionPercent: 97.5 });
  await test.ask('configure', { address: '0', depth: '10 m' });
  await test.advance(3000);
  expect(test.current('zoneInfo', 'bed').warnings).toEqual([expect.stringMatching(/1000 cm deep/)]);
  test.wire.remove(test.wire.sensors[0]);
  await test.advance(60_000);
  await test.ask('forget', { sensor: 'old' });
  await test.advance(15_000);
  expect(test.current('zoneState', 'bed')).toMatchObject({
    status: 'unknown',
    reasons: [expect.stringMatching(/"old"/)],
  });
});

it.each([
  ['set-zone', { zone: 'bed', refillPoint: '0.22%' }, /0.22 m³\/m³ is 22%/],
  ['set-zone', { zone: 'bed', refillPoint: '40%' }, /^refillPoint must be below fieldCapacity/],
  ['set-zone', { zone: 'bed', probes: ['a', 'a'] }, /listed twice/],
  ['set-zone', { zone: 'new', ...LEVELS }, /probes is missing/],
  ['remove-zone', { zone: 'bad' }, /Did you mean "bed"/],
])('refuses %s %j, and changes nothing', async (name, args, message) => {
  const test = await field([{ id: 'bed', ...LEVELS, probes: ['a'] }]);
  const before = test.gateway.zones.settings.inForce;
  expect((await test.ask(name, args)).error.message).toMatch(message);
  expect((await test.ask(name, args, { origin: { via: 'test', readOnly: true } })).error.code).toBe(
    'forbidden',
  );
  expect(test.gateway.zones.settings.inForce).toEqual(before);
});

it("says wherever a remote setting hides the file's, and gives it back on null", async () => {
  const test = await field([{ id: 'bed', ...LEVELS, probes: ['a'] }]);
  await test.ask('set-zone', { zone: 'bed', refillPoint: '20%' });
  await test.ask('configure', { sensor: 'a', depth: '4"' });
  await test.restart();
  const said = [
    /gives a the depth 10cm, but 4" was set remotely/,
    /refillPoint 22%, but 20% was set remotely/,
  ].map((pattern) => expect.stringMatching(pattern));
  const { settings, warnings } = settingsInForce(test.gateway.config);
  expect(warnings).toEqual(said);
  expect([...test.current('info', 'a').warnings, ...test.current('zoneInfo', 'bed').warnings]).toEqual(said);
  expect(test.logs.map(({ msg }) => msg)).toEqual(expect.arrayContaining(said));
  expect(settings).toMatchObject({
    buses: [{ sensors: [{ name: 'a', depth: '4"' }, {}] }],
    zones: [{ refillPoint: '20%' }],
  });
  expect((await test.ask('set-zone', { zone: 'bed', refillPoint: null })).data).toMatchObject({
    refillPoint: 22,
  });
});

it("takes up a changed file's sensors and zones, and names what needs a restart", async () => {
  const test = await field();
  const {
    buses: [bus],
    ...rest
  } = test.gateway.config;
  const sensors = [
    { ...entries[0], name: 'top', calibration: { type: 'gain-offset', offset: -5 } },
    entries[1],
  ];
  const next = {
    ...rest,
    units: 'us',
    buses: [{ ...bus, interval: '1m', sensors }],
    zones: [{ id: 'bed', ...LEVELS, probes: ['top'] }],
  };
  expect(test.gateway.reload(completeConfig(next, test.folder))).toEqual(['units', 'interval of bus "main"']);
  await test.advance(15_000);
  expect(test.readings.at(-2)).toMatchObject({ sensor: 'top', values: { vwc: 19.2 } });
  expect(test.current('zoneState', 'bed').status).toBe('dry');
});

it('raises no alarm when an interval is shortened', async () => {
  const test = await field([{ id: 'bed', ...LEVELS, probes: ['a'] }], '1h');
  await test.advance(1_000_000);
  test.readings.length = 0;
  await test.ask('configure', { sensor: 'a', interval: '1 Minute' });
  await test.advance(5000);
  expect([test.readings.length > 0, test.events('zone-unknown')]).toEqual([true, []]);
});

it('warns of a calibration that no soil fits', async () => {
  const calibration = { type: 'sqrt-linear', slope: 0.115, intercept: -0.176, unit: '%' };
  const { data } = await (await field()).ask('configure', { sensor: 'a', calibration });
  expect(data.warnings).toEqual([expect.stringMatching(/gives 0.22 % at a permittivity of 12/)]);
});

it('warns in its reply of a probe that is not known', async () => {
  const test = await field();
  await test.ask('configure', { sensor: 'b', name: 'mid' });
  const { data } = await test.ask('set-zone', { zone: 'bed', ...LEVELS, probes: ['a', 'mdi'] });
  expect(data.warnings).toEqual([expect.stringMatching(/"mdi".*unknown.*Did you mean "mid"/)]);
});

it('sees no conflict where the file lists the same probes under their newer names', async () => {
  const test = await field();
  await test.ask('set-zone', { zone: 'bed', ...LEVELS, probes: ['a', { sensor: 'b' }] });
  await test.ask('configure', { sensor: 'a', name: 'top' });
  await test.restart({}, { zones: [{ id: 'bed', ...LEVELS, probes: [{ sensor: 'top' }, 'b'] }] });
  expect(test.current('zoneInfo', 'bed').warnings).toBeUndefined();
});
