import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { range } from '../support/basics.js';
import { rig } from '../support/rig.js';

/** A SoilVUE10 whose level `broken.level` fails in the way that `broken.how` says. */
function soilVue(broken) {
  const groups = Object.fromEntries(
    range(1, 6).map((level) => [
      `M${level}`,
      () => (broken.level === level && broken.how === 'announces none' ? '' : `+0.2${level}+11.1+19.5+0.05`),
    ]),
  );
  const sensor = new ScriptedSensor({ address: '0', identity: '13CampbellSAMPLE00077', groups });
  const hear = sensor.hear.bind(sensor);
  sensor.hear = (body, moment) => {
    const isBroken = new RegExp(`^MC?${broken.level}$`).test(body);
    if (body.startsWith('M')) sensor.faults.weakSupply = isBroken && broken.how === 'sends none';
    return isBroken && broken.how === 'is silent' ? undefined : hear(body, moment);
  };
  return sensor;
}
const bus = { interval: '1m', sensors: [{ address: '0', name: 'profile', profile: 'campbell-soilvue10' }] };
const water = ({ values }) => range(1, 6).map((level) => values[`vwc_${level}`]);

it.each(
  ['announces none', 'sends none', 'is silent'].flatMap((how) => [
    [1, how, 0],
    [3, how, 0],
    [6, how, 1],
  ]),
)('publishes the other levels when level %i %s, after %i sound readings', async (level, how, sound) => {
  const broken = {};
  const test = await rig({ sensors: [soilVue(broken)], bus });
  await test.advance(sound * 50_000);
  Object.assign(broken, { level, how });
  await test.advance(110_000);
  expect(test.readings).toHaveLength(2 + sound);
  for (const reading of test.readings.slice(sound)) {
    expect(water(reading)).toEqual(range(1, 6).map((each) => (each === level ? null : 20 + each)));
    expect(reading.flags.map(({ field, code }) => `${field} ${code}`)).toEqual(
      ['vwc', 'permittivity', 'temperature', 'bulk_ec'].map((key) => `${key}_${level} no-data`),
    );
  }
  broken.level = undefined;
  await test.advance(60_000);
  expect(water(test.readings.at(-1))).toEqual(range(21, 26));
  expect(test.readings.at(-1).flags).toEqual([]);
});

it('makes no reading where every level fails', async () => {
  const sensor = soilVue({});
  const test = await rig({ sensors: [sensor], bus });
  await test.advance(50_000);
  sensor.faults.dead = true;
  await test.advance(60_000);
  expect(test.readings).toHaveLength(1);
  expect(test.current('sensorStatus', 'profile')).toBe('offline');
});
