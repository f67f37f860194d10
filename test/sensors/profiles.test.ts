import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { warningsAbout } from '../../gateway/config/warnings.js';
import { loadProfiles } from '../../gateway/profiles/profiles.js';
import { ADAPTERS } from '../../gateway/simulator/adapters.js';
import { playProfile, ScriptedSensor } from '../../gateway/simulator/index.js';
import { tempFolder } from '../support/basics.js';
import { probe, rig } from '../support/rig.js';

const profiles = loadProfiles();
const play = (id, groups = {}) =>
  playProfile(
    profiles.find((profile) => profile.id === id),
    '0',
    groups,
  );

async function read(sensor, entry = {}, config = {}, wiring = {}) {
  const test = await rig({
    ...wiring,
    sensors: [sensor],
    bus: { interval: '1m', scan: 'none', sensors: [{ address: '0', name: 'it', ...entry }] },
    config,
  });
  await test.advance(20_000);
  return {
    ...test.readings[0],
    info: test.current('info', 'it'),
    stored: test.gateway.store.reader.after(0, 1)[0],
  };
}

function folderWith(text) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'own.yaml'), text);
  return folder;
}

it.each(profiles.filter(({ measurements }) => measurements).map((profile) => [profile.id, profile]))(
  '%s replays its sample, also through an adapter that spells each reply out',
  async (id, profile) => {
    const { values, info, flags } = await read(play(id), profile.match ? {} : { profile: id });
    expect(profile.sources.length).toBeGreaterThan(0);
    expect(info.profile).toBe(id);
    expect(values).toEqual(profile.sample.values);
    expect(info.fields.map(({ key }) => key)).toEqual(Object.keys(values));
    expect(flags.filter(({ code }) => code !== 'in-air')).toEqual([]);
    const sketch = { adapter: ADAPTERS.envirodiy, link: { preset: 'envirodiy' } };
    expect((await read(play(id), { profile: id }, {}, sketch)).values).toEqual(values);
  },
);

it('names an error code, and derives nothing from it', async () => {
  const { values, flags } = await read(play('meter-teros-12', { M: '-9991+21.0+40' }), {
    calibration: { type: 'teros-soilless' },
  });
  expect(values).toEqual({ counts: null, temperature: 21, bulk_ec: 40, vwc: null, permittivity: null });
  expect(flags).toContainEqual({ field: 'counts', code: 'sensor-error', message: 'the supply is too low' });
  expect((await read(play('meter-teros-21', { M: '-9999.1+20' }))).values.matric_potential).toBe(-9999.1);
});

it('flags a count that differs, and matches on firmware', async () => {
  const short = await read(play('meter-teros-12', { M: '+2000+21.0' }));
  expect(short).toMatchObject({
    values: { value_1: 2000, value_2: 21 },
    flags: [{ code: 'count-mismatch' }],
  });
  expect(short.values).not.toHaveProperty('vwc');
  const old = Object.assign(play('stevens-hydraprobe'), { identity: '12STEVENSW0560122.7ST4SN00000000' });
  expect((await read(old)).info.profile).toBeNull();
});

it('lets an entry choose commands, or no profile', async () => {
  expect(
    Object.keys((await read(play('campbell-cs650', { M5: '+7' }), { commands: ['C', 'M5'] })).values),
  ).toEqual(['vwc', 'bulk_ec', 'temperature', 'value_4']);
  expect((await read(play('decagon-gs3'), { profile: 'generic' })).values).toEqual({
    value_1: 22,
    value_2: 21.8,
    value_3: 1302,
  });
});

it('reads the sensor that the docs add in one file', async () => {
  const [, text] = /```yaml\n(id: acme[^`]*)```/.exec(readFileSync('docs/sensors.md', 'utf8'));
  const folder = folderWith(text);
  const [profile] = loadProfiles(folder);
  expect((await read(playProfile(profile, '0'), {}, { profiles: folder })).values).toEqual(
    profile.sample.values,
  );
});

it('replaces a built-in profile, and refuses another unit for a shared key', async () => {
  const own = (field) =>
    folderWith(
      `id: acclima-tdr\ntitle: Mine\nmatch: { vendors: [ACME], models: ["*"] }\nmeasurements:\n  - command: M\n    fields:\n      - ${field}`,
    );
  const sensor = new ScriptedSensor({ address: '0', identity: '13ACME    THING 1.0', groups: { M: '+2' } });
  const folder = own('{ key: vwc, scale: 1,05 }');
  expect((await read(sensor, {}, { profiles: folder })).values).toEqual({ vwc: 2.1 });
  expect(loadProfiles(folder)).toHaveLength(profiles.length);
  expect(() => loadProfiles(own('{ key: vwc, unit: m3/m3 }'))).toThrow(/own\.yaml:7: .*convert with scale/);
  expect(() => loadProfiles(own('{ key: vwc, scale: !!js/function "x => x" }'))).toThrow(/own\.yaml:7/);
});

describe('calibration', () => {
  it.each([
    [{ type: 'topp' }, { vwc: 24.31 }, 'topp'],
    [
      { type: 'sqrt-linear', slope: 0.115, intercept: -0.176, unit: 'm3/m3' },
      { vwc: 23.86 },
      'sqrt-linear(slope=0.115 intercept=-0.176 unit=m3/m3)',
    ],
    [
      { type: 'polynomial', coefficients: [1, 2, 0.1], unit: '%' },
      { vwc: 43.9 },
      'polynomial(coefficients=1,2,0.1 unit=%)',
    ],
    [{ type: 'gain-offset', gain: 1.1, offset: -2 }, { vwc: 24.62 }, 'gain-offset(gain=1.1 offset=-2)'],
    [
      [{ type: 'gain-offset', field: 'temperature', offset: -10.5 }, { type: 'ec25' }],
      { bulk_ec: 44, bulk_ec_at25: 55, pore_ec_at25: 490 },
      'gain-offset(field=temperature offset=-10.5); ec25',
    ],
  ])('%j', async (calibration, values, description) => {
    const { info, stored, ...reading } = await read(probe('0'), { calibration });
    expect(reading).toMatchObject({
      values,
      calibration: description,
      raw: '+24.2+25.5+13.0+44+392',
      flags: [],
    });
    expect(stored).toEqual(reading);
    expect(info.fields.map(({ key }) => key)).toEqual(Object.keys(reading.values));
  });

  it.each([
    ['teros-mineral', 33.23],
    ['teros-soilless', 40.57],
  ])('%s', async (type, vwc) => {
    expect(
      (await read(play('meter-teros-11', { M: '+2650+20' }), { calibration: { type } })).values.vwc,
    ).toBe(vwc);
  });

  it('does not correct an EC again that the sensor has corrected', async () => {
    const { values } = await read(play('meter-teros-12'), { calibration: { type: 'ec25' } });
    expect(values).toMatchObject({ temperature: 16.1, bulk_ec: 39, bulk_ec_at25: 39 });
  });

  it('applies to every depth, and says so where it cannot apply', async () => {
    const levels = await read(play('campbell-soilvue10'), {
      profile: 'campbell-soilvue10',
      calibration: { type: 'gain-offset', offset: 1 },
    });
    expect(levels.values).toMatchObject({ vwc_1: 22, vwc_2: 26 });
    const unfit = await read(probe('0'), { calibration: { type: 'teros-mineral' } });
    expect(unfit).toMatchObject({ values: { vwc: 24.2 }, flags: [{ code: 'not-calibrated' }] });
    expect(unfit.calibration).toBeUndefined();
  });
});

it('gives a C command no names from M where the profile says that they differ', async () => {
  const { values } = await read(play('sentek-enviroscan', { C1: '+1500+1600' }), { commands: ['C1'] });
  expect(values).toEqual({ value_1: 1500, value_2: 1600 });
});

it.each([
  ['', '', /^$/],
  ['[ACME]', '[ACMEE]', /does not match its own sample/],
  [/ +- \{ key: period.*\n/, '', /gave 3 values where 2 were expected/],
  ['vwc: 25.3', 'vwc: 99', /makes 25.3 of its sample's vwc, not 99/],
  [', label: Period, unit: µs', '', /no label and no unit/],
])('tries a profile on its own sample: %s', (right, wrong, warning) => {
  const [, text] = /```yaml\n(id: acme[^`]*)```/.exec(readFileSync('docs/sensors.md', 'utf8'));
  expect(warningsAbout({ buses: [], profiles: folderWith(text.replace(right, wrong)) }).join()).toMatch(
    warning,
  );
});
