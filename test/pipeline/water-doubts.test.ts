import { describe, expect, it } from 'vitest';
import { Replay } from '../../gateway/replay/replay.js';
import { fieldSoil } from '../../gateway/simulator/index.js';
import { seededRandom } from '../../gateway/simulator/random.js';
import { range } from '../support/basics.js';
import { probe, rig } from '../support/rig.js';

const HOUR_MS = 3_600_000;
const START_MS = Date.parse('2026-06-01T00:00:00Z');
const LOAM = { fieldCapacity: '31%', refillPoint: '22%' };

/** Three weeks of simulated soil. `plant(vwc, hour, level)` may change a value, or give `{ vwc, temperature }`. */
function season(plant, { minutes = 60, ...settings } = {}) {
  const times = range(0, (21 * 24 * 60) / minutes).map((step) => START_MS + step * minutes * 60_000);
  const series = [10, 30, 50].map((depthCm, level) => {
    const soil = fieldSoil({ depthCm, cycleMs: 144 * HOUR_MS, irrigatedMs: START_MS + 30 * HOUR_MS });
    const rows = times.map((ms) => {
      const { vwc, temperatureC } = soil(ms);
      const planted = plant(vwc, (ms - START_MS) / HOUR_MS, level);
      return { temperature: temperatureC, ...(typeof planted === 'number' ? { vwc: planted } : planted) };
    });
    const column = (key) => Float64Array.from(rows, (row) => row[key].toFixed(1));
    return {
      name: '',
      names: {},
      depthCm,
      values: { vwc: column('vwc'), temperature: column('temperature') },
    };
  });
  const replay = new Replay({ times, series, notes: [] }, { ...LOAM, ...settings });
  const rows = [...replay.rows()].map(({ time, readings, zone }) => ({
    hour: (Date.parse(time) - START_MS) / HOUR_MS,
    codes: readings.map(({ flags }) =>
      flags
        .filter(({ field }) => field === 'vwc')
        .map(({ code }) => code)
        .join(),
    ),
    falseRises: readings.flatMap(({ falseRises }) => falseRises),
    zone,
  }));
  return Object.assign(rows, { wettings: replay.zone.season.wettings });
}
const during = (from, to, level, value) => (vwc, hour, at) =>
  at === level && hour >= from && hour < to ? value(vwc, hour) : vwc;
const flagged = (rows) => rows.filter(({ codes }) => codes.some(Boolean));
const brief = (rows) => rows.map(({ hour, codes }) => `${hour} ${codes}`);

describe.each([5, 60])('every %i minutes', (minutes) => {
  const random = seededRandom(minutes);
  it.each([
    ['too-wet', 250, () => 81 + random()],
    ['collapsed', 250, () => 1 + random()],
    ['collapsed', 250, (vwc) => 0.35 * vwc],
    ['in-air', 0, () => 0.1],
  ])('a probe that is %s from hour %i is flagged, and the zone is unknown', (code, from, value) => {
    const rows = season(during(from, 400, 1, value), { minutes });
    const faulty = rows.filter(({ hour }) => hour >= from + 4 && hour < 400);
    expect(new Set(faulty.map(({ codes, zone }) => `${codes} ${zone.status}`))).toEqual(
      new Set([`,${code}, unknown`]),
    );
    expect(flagged(rows).filter(({ hour }) => hour < from || hour >= 400)).toEqual([]);
  });

  it('a probe that jumps about is flagged', () => {
    const rows = season(
      during(250, 400, 1, (vwc) => vwc + 24 * (random() - 0.5)),
      { minutes },
    );
    const faulty = rows.filter(({ hour }) => hour >= 250 && hour < 400);
    expect(flagged(faulty).length / faulty.length).toBeGreaterThan(0.8);
    expect(flagged(rows).filter(({ hour, codes }) => hour > 413 || codes[0] || codes[2])).toEqual([]);
  });

  it.each([0, 1])(
    'a rise at level %i that is gone at once is no wetting, and the next reading is sound',
    (level) => {
      const rows = season(
        during(260, 260.01, level, (vwc) => vwc + 18),
        { minutes },
      );
      const [spike, next] = rows.slice(rows.findIndex(({ hour }) => hour === 260));
      // At the top it cannot be told from an irrigation until it is gone.
      expect([spike.codes[level], next.falseRises.length]).toEqual(level === 0 ? ['', 1] : ['spike', 0]);
      expect(flagged(rows).filter((row) => row !== spike)).toEqual([]);
      expect(rows.wettings).toHaveLength(4);
    },
  );

  it.each([
    ['irrigated loam', (vwc) => vwc, {}],
    ['dry sand', (vwc) => Math.max(0.2, (vwc - 24) * 1.5), { fieldCapacity: '10%', refillPoint: '4%' }],
    ['peat', (vwc) => 2.2 * vwc, { fieldCapacity: '68%', refillPoint: '50%' }],
    ['a flood', (vwc, hour) => (hour > 175 && hour < 260 ? 58 + vwc / 50 : vwc), {}],
    ['rockwool on drip', (_vwc, hour) => 85 - 4 * (hour % 3), { fieldCapacity: '75%', refillPoint: '60%' }],
    ['cold soil under snow', (vwc, hour) => ({ vwc: 31 - hour / 100 + vwc / 1000, temperature: 0.3 }), {}],
  ])('%s is no fault', (_what, plant, settings) => {
    expect(brief(flagged(season(plant, { minutes, ...settings })))).toEqual([]);
  });

  it('ice just above 0 °C is flagged until it has melted', () => {
    const icy = (vwc, hour) => ({
      vwc: Math.max(12, vwc - 2 * (hour - 230)),
      temperature: hour < 240 ? -0.5 : 0.1,
    });
    const rows = season(during(230, 300, 0, icy), { minutes });
    expect(flagged(rows)).toEqual(rows.filter(({ hour }) => hour >= 230 && hour < 300));
  });
});

it('remembers across a restart, says what to check, and takes limits from the entry', async () => {
  const sensors = [probe('0'), probe('1', { faults: { values: '+58.0+25.5+40.0+44+392' } })];
  const test = await rig({
    sensors,
    bus: { interval: '1h', scan: 'none', sensors: [{ address: '0' }, { address: '1', wettest: '50%' }] },
  });
  await test.advance(2 * HOUR_MS);
  sensors[0].faults.values = '+2.1+25.5+2.9+44+392';
  await test.advance(20 * HOUR_MS);
  await test.restart();
  await test.advance(5 * HOUR_MS);
  expect(test.readings.slice(-2).map(({ flags }) => flags)).toEqual([
    [{ field: 'vwc', code: 'collapsed', message: expect.stringMatching(/fell from 24.2 %.*Check/) }],
    [{ field: 'vwc', code: 'too-wet', message: expect.stringMatching(/above the 50 %.*Check/) }],
  ]);
});

it('trusts a probe that was moved from loam to sand once its zone is of sand, and not for a new depth alone', async () => {
  const sensor = probe('0', { faults: { values: '+30.0+25.5+17.0+44+392' } });
  const test = await rig({
    sensors: [sensor],
    bus: { interval: '1h', scan: 'none', sensors: [{ address: '0', name: 'bed', depth: '10cm' }] },
  });
  const codesAt = async (values) => {
    sensor.faults.values = values;
    await test.advance(3 * HOUR_MS);
    return test.readings.at(-1).flags.map(({ code }) => code);
  };
  expect(await codesAt(sensor.faults.values)).toEqual([]);
  expect(await codesAt('+0.0+25.5+1.0+0+0')).toEqual(['in-air']);
  expect(await codesAt('+14.0+25.5+7.5+44+392')).toEqual(['collapsed']);
  await test.ask('configure', { sensor: 'bed', depth: '12cm' });
  expect(await codesAt('+14.2+25.5+7.5+44+392')).toEqual(['collapsed']);
  await test.ask('set-zone', { zone: 'z', fieldCapacity: '16%', refillPoint: '10%', probes: ['bed'] });
  expect(await codesAt('+14.1+25.5+7.5+44+392')).toEqual([]);
});
