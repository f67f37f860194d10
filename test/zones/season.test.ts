import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Replay } from '../../gateway/replay/replay.js';
import { AcclimaSensor, fieldSoil } from '../../gateway/simulator/index.js';
import { forecastFrom } from '../../gateway/zones/forecast.js';
import { Season } from '../../gateway/zones/season.js';
import { range } from '../support/basics.js';
import { rig } from '../support/rig.js';

const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const START_MS = Date.parse('2026-06-01T00:00:00Z');
const DEPTHS = [10, 30, 50];
const LEVELS = { fieldCapacity: '31%', refillPoint: '25%' };
const soilAt = (depthCm, irrigatedMs = START_MS + 2.2 * DAY_MS) =>
  fieldSoil({ depthCm, cycleMs: 9 * DAY_MS, irrigatedMs });

function states(minutes, days, change = (vwc, _ms, _depthCm) => vwc) {
  const times = range(0, (days * 1440) / minutes).map((step) => START_MS + step * minutes * 60_000);
  const series = DEPTHS.map((depthCm) => {
    const soil = soilAt(depthCm);
    return {
      name: '',
      names: {},
      depthCm,
      values: { vwc: Float64Array.from(times, (ms) => change(soil(ms).vwc, ms, depthCm).toFixed(1)) },
    };
  });
  const replay = new Replay({ times, series, notes: [] }, LEVELS);
  const all = [];
  for (const { zone } of replay.rows()) if (Date.parse(zone.time) % HOUR_MS === 0) all.push(zone);
  return Object.assign(all, { wettings: replay.zone.season.wettings });
}

const withGaps = (vwc, ms) =>
  ms % (5 * DAY_MS) < 7 * HOUR_MS || ms % (13 * HOUR_MS) === 0 ? Number.NaN : vwc;

it.each([[2], [15], [60], [60, withGaps]])(
  'finds each irrigation and foresees the drying, every %i minutes',
  (minutes, change) => {
    const all = states(minutes, 44, change);
    expect(
      all.wettings.map(({ time, depthCm }) => [Math.round((Date.parse(time) - START_MS) / DAY_MS), depthCm]),
    ).toEqual([2, 11, 20, 29, 38].map((day) => [day, 50]));
    const at = 24 * 40 + 12;
    const { forecast, waterMm, waterUseMmPerDay, lastWetting, suggestedFieldCapacity } = all[at];
    expect(Math.abs(forecast.change24hMm - (all[at + 24].waterMm - waterMm))).toBeLessThan(0.6);
    expect(Math.abs(forecast.change72hMm - (all[at + 72].waterMm - waterMm))).toBeLessThan(1.5);
    expect(Math.abs(waterUseMmPerDay - (all[at - 24].waterMm - waterMm))).toBeLessThan(1.5);
    expect(lastWetting.mm).toBeGreaterThan(80);
    expect(Math.abs(suggestedFieldCapacity - all[24 * 40 + 8].waterMm / 6)).toBeLessThan(0.6);
    const { time } = all.slice(at).find(({ status }) => status === 'dry');
    expect([
      forecast.refillEarliest <= forecast.refillAt,
      forecast.refillAt <= time,
      time <= forecast.refillLatest,
    ]).toEqual([true, true, true]);
    expect(all[24 * 30].suggestedFieldCapacity).toBeNull();
    expect(all.filter(({ trend }) => trend === 'wetting').length).toBeLessThan(5 * 8);
  },
);

/** Days of sunshine since the start. Roots drink from 06:00 to 18:00. */
const sunshine = (hour) =>
  Math.floor(hour / 24) + (1 - Math.cos(Math.PI * Math.min(Math.max((hour % 24) / 12 - 0.5, 0), 1))) / 2;
/** A zone of 60 cm that uses 6 mm a day, and gets `mm` in the hour after each of `hours`. */
function watered(minutes, days, firstVwc, hours, mm) {
  const givenMm = (hour) => hours.reduce((sum, from) => sum + mm * Math.min(Math.max(hour - from, 0), 1), 0);
  return states(minutes, days, (_vwc, ms) => {
    const hour = (ms - START_MS) / HOUR_MS;
    return firstVwc - sunshine(hour) + givenMm(hour) / 6;
  });
}
const hoursToRefill = ({ time, forecast }) => (Date.parse(forecast.refillAt) - Date.parse(time)) / HOUR_MS;

it.each([15, 60])(
  'does not take the quiet of a night after a shower to last, every %i minutes',
  (minutes) => {
    const all = watered(minutes, 6, 31.4, [4 * 24 + 17], 4);
    // The refill point comes in the afternoon of the seventh day.
    for (const hour of range(4 * 24 + 19, 5 * 24 + 8)) {
      expect(hoursToRefill(all[hour]), `hour ${hour}`).toBeLessThan(1.3 * (7 * 24 + 8 - hour));
      expect(all[hour].forecast.change24hMm).toBeLessThan(-4);
    }
  },
);

it.each([
  [15, 18],
  [60, 18],
  [15, 3],
])('sees a little drip each day, and forecasts without it: every %i minutes, at %i:00', (minutes, at) => {
  const all = watered(
    minutes,
    20,
    31,
    range(0, 19).map((day) => 24 * day + at),
    4.8,
  );
  expect(all.wettings.length).toBeGreaterThanOrEqual(18);
  for (const { forecast } of all.slice(24 * 18)) expect(forecast.change24hMm).toBeLessThan(-4);
});

it('does not take the drainage of one rain for the use after the next', () => {
  const drainingMm = (hours, mm) => (hours > 0 ? mm * Math.min(hours / 2, Math.exp(-(hours - 2) / 10)) : 0);
  const all = states(60, 10, (_vwc, ms) => {
    const hour = (ms - START_MS) / HOUR_MS;
    return 32 + (drainingMm(hour - 150, 24) + drainingMm(hour - 174, 12) - sunshine(hour)) / 6;
  });
  expect(all[174 + 24].forecast.refillAt).toBeNull();
});

it.each([
  ['slow', (ms) => Math.sin((2 * Math.PI * ms) / DAY_MS)],
  [
    'quick',
    (ms) => (ms % DAY_MS < DAY_MS / 2 ? 1 : -1) * (1 - 2 * Math.exp(-(ms % (DAY_MS / 2)) / (2 * HOUR_MS))),
  ],
])('takes no %s daily swing for water', (_, warmth) => {
  const all = states(15, 20, (_vwc, ms) => 30 + 0.4 * warmth(ms));
  expect(all.wettings.filter(({ time }) => Date.parse(time) > START_MS + 3 * DAY_MS)).toEqual([]);
});

it.each([
  [
    'an offset of 3',
    (test) => test.ask('configure', { sensor: 'bed', calibration: { type: 'gain-offset', offset: 3 } }),
  ],
  [
    'an offset of -3',
    (test) => test.ask('configure', { sensor: 'bed', calibration: { type: 'gain-offset', offset: -3 } }),
  ],
  [
    'a new probe, six hours after the old one fell silent',
    async ({ wire, advance }, soil) => {
      wire.remove(wire.sensors[0]);
      await advance(6 * HOUR_MS);
      wire.add(new AcclimaSensor({ address: '0', serial: 'new', soil: soil(3) }));
    },
  ],
])('takes the step of %s neither for water nor for use, also after a restart', async (_, change) => {
  const sensor = new AcclimaSensor({ address: '0' });
  const test = await rig({
    sensors: [sensor],
    bus: { interval: '30m', scan: 'none', sensors: [{ address: '0', name: 'bed', depth: '20cm' }] },
    config: { zones: [{ id: 'z', ...LEVELS, probes: ['bed'] }] },
  });
  const fromMs = test.clock.wallMs();
  // 4 mm a day.
  const soil = (more) => (ms) => ({ ...soilAt(20)(ms), vwc: 34 + more - (ms - fromMs) / DAY_MS });
  sensor.soil = soil(0);
  await test.restart({}, { dataDir: join(test.folder, 'fresh') });
  await test.advance(2 * DAY_MS);
  await change(test, soil);
  for (const next of [
    () => test.advance(5 * HOUR_MS),
    () => test.restart({}, { dataDir: join(test.folder, 'fresh') }),
  ]) {
    await next();
    await test.advance(20_000);
    const { lastWetting, waterUseMmPerDay, forecast } = test.current('zoneState', 'z');
    expect(lastWetting).toBeNull();
    expect(Math.abs(waterUseMmPerDay - 4)).toBeLessThan(0.6);
    expect(Math.abs(forecast.change24hMm + 4)).toBeLessThan(0.8);
  }
});

it.each([
  [0.1, true],
  [3, false],
])(
  'after a calibration that moves the water by %d points, keeps the suggested field capacity: %s',
  (points, isKept) => {
    const soil = soilAt(20);
    const momentAt = (hour, more = 0) => {
      const [atMs, vwc] = [START_MS + hour * HOUR_MS, soil(START_MS + hour * HOUR_MS).vwc + more];
      return { atMs, waterMm: 4 * vwc, levels: [{ depthCm: 20, vwc }] };
    };
    const season = new Season();
    for (const hour of range(0, 44 * 24)) season.take(momentAt(hour), 40);
    const { suggestedFieldCapacity } = season.past;
    expect(suggestedFieldCapacity).toBeGreaterThan(25);
    season.stepTo(momentAt(44 * 24 + 1, points));
    expect(season.past.suggestedFieldCapacity).toBe(isKept ? suggestedFieldCapacity : null);
  },
);

it('suggests no field capacity where the soil stays waterlogged', () => {
  const perched = (vwc, _ms, depthCm) => (depthCm === 50 ? (vwc > 27.5 ? 45 : vwc + 10) : vwc);
  expect(states(60, 60, perched).at(-1).suggestedFieldCapacity).toBeNull();
});

it('reports a wetting once, and has its past again straight after a restart', async () => {
  const sensors = DEPTHS.map((_depthCm, address) => new AcclimaSensor({ address: String(address) }));
  const entries = DEPTHS.map((depthCm, address) => ({
    address: String(address),
    name: `at-${depthCm}`,
    depth: `${depthCm}cm`,
  }));
  const zones = [{ id: 'bed', ...LEVELS, probes: entries.map(({ name }) => ({ sensor: name })) }];
  const test = await rig({
    sensors,
    bus: { interval: '30m', scan: 'none', sensors: entries },
    config: { zones },
  });
  for (const [at, sensor] of sensors.entries())
    sensor.soil = soilAt(DEPTHS[at], test.clock.wallMs() + 0.3 * DAY_MS);
  await test.advance(2.5 * DAY_MS);
  const before = test.current('zoneState', 'bed');
  await test.restart();
  await test.advance(20_000);
  const after = test.current('zoneState', 'bed');
  expect(test.events('zone-wetting')).toMatchObject([{ zone: 'bed' }]);
  expect([after.trend, after.lastWetting.depthCm]).toEqual([before.trend, 50]);
  expect(Math.abs(after.lastWetting.mm - before.lastWetting.mm)).toBeLessThan(2);
  expect(Math.abs(after.forecast.change72hMm - before.forecast.change72hMm)).toBeLessThan(1);
  expect((await test.ask('wettings', { zone: 'bed' })).data.wettings).toEqual([after.lastWetting]);
});

it('does not carry fast drainage on below field capacity', () => {
  const water = { waterMm: 205, fieldCapacityMm: 173, refillPointMm: 119 };
  expect(forecastFrom([170, 50, 33, 25, 20], water, 0)).toMatchObject({ change24hMm: -47, change72hMm: -77 });
});
