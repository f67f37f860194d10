import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { tempFolder } from '../support/basics.js';
import { probe, rig } from '../support/rig.js';

const scripted = (identity, groups, more = {}) =>
  new ScriptedSensor({ address: '0', identity, groups, ...more });

async function read(sensor, entry = {}) {
  const test = await rig({ sensors: [sensor], bus: { scan: '0', sensors: [{ address: '0', ...entry }] } });
  await test.advance(15_000);
  return Object.assign(
    test,
    test.readings[0] && { values: test.readings[0].values, flags: test.readings[0].flags },
  );
}

const CS650 = '13CampbellCS65X 000Std.00.35=2196405';
const CS650_GROUPS = {
  M: '+0.25+0.07+18.3',
  M1: '+13.4+0.07+18.3',
  M2: '+2.1+1.05+18.3',
  M4: '+0.25+0.07+18.3+13.4+2.1+1.05',
};
const pls = (fields) =>
  scripted(
    '14OTTHYDROPLS500100123',
    { M: fields.map(([, , sent]) => sent).join('') },
    { metadata: { M: fields.map(([name, unit]) => `${name},${unit}`) } },
  );

it.each([
  ['12SENTEK  XEPI  139D938D7150000', '+28.2-999.9999-1000.000', [28.2, null, null]],
  ['12SENTEK  DANDD 100', '+28.2-999.9999', [28.2, null]],
  ['13METER   NEW99 100', '-9991+20-9992', [null, 20, null]],
  ['13ACME    THING 100', '-9991-1000', [-9991, -1000]],
])('applies the error codes of the maker of %s', async (identity, M, values) => {
  expect(Object.values((await read(scripted(identity, { M }))).values)).toEqual(values);
});

it.each([
  [['M4'], { vwc: 25, bulk_ec: 70, temperature: 18.3, permittivity: 13.4, period: 2.1, voltage_ratio: 1.05 }],
  [['M1'], { permittivity: 13.4, bulk_ec: 70, temperature: 18.3 }],
  [['M2', 'M'], { period: 2.1, voltage_ratio: 1.05, temperature: 18.3, vwc: 25, bulk_ec: 70 }],
])('names the values of a CS650 on %j', async (commands, values) => {
  expect((await read(scripted(CS650, CS650_GROUPS), { commands })).values).toEqual(values);
});

it('converts SHEF codes, and leaves alone what it does not understand', async () => {
  const { values } = await read(
    pls([
      ['HA', 'M', '+1.234'],
      ['TW', 'DC', '+12.5'],
      ['TA', 'DF', '+68'],
      ['PA', 'hPa', '+1013'],
      ['MV', 'furlongs', '+3'],
      ['QR', 'M3/S', '+4'],
    ]),
  );
  expect(values).toEqual({
    water_depth: 1234,
    water_temperature: 12.5,
    air_temperature: 20,
    air_pressure: 101.3,
    mv: 3,
    qr: 4,
  });
});

it.each([
  ['12STEVENSW0560126.302GSN00000001', '12STEVENSW0560126.302OSN00000001', '02GSN00000001'],
  ['12STEVENSW0560126.302GSN00000001', '12STEVENSW0560126.405RSN00000001', '00000001'],
  [CS650, CS650.replace('00.35', '01.02'), 'Std.00.35=2196405'],
])('knows %s again as %s', async (before, after, serial) => {
  const sensor = scripted(before, { M: '+0.25+0.07+18.3', M1: '+13.4+0.07+18.3' });
  for (const sensors of [[], [{ serial, name: 'bed' }]]) {
    sensor.identity = before;
    const test = await rig({ sensors: [sensor], bus: { sensors } });
    await test.advance(15_000);
    sensor.identity = after;
    await test.advance(700_000);
    await test.restart();
    await test.advance(15_000);
    expect(new Set(test.readings.map((reading) => `${reading.sensor} ${reading.serial}`)).size).toBe(1);
    expect(test.readings.length).toBeGreaterThan(70);
    expect(test.readings[0].sensor).toMatch(
      sensors[0] ? /^bed$/ : /^(stevensw|campbell)-.+-(02gsn|std-00-35-)\d+$/,
    );
  }
});

it.each([
  [
    scripted('13DECAGON 5TM   400', { M: '+13.00+24.7' }),
    {},
    ['value_1', 'value_2'],
    ['permittivity', 'temperature', 'vwc'],
  ],
  [pls([['TW', 'DC', '+12.5']]), {}, ['tw'], ['water_temperature']],
  [
    scripted('13Apogee  SQ-4211001234', { C: '+2000', C2: '+2240' }),
    { command: 'C' },
    ['ppfd'],
    ['ppfd', 'ppfd_electric'],
  ],
  [
    scripted(CS650, { M2: CS650_GROUPS.M2 }),
    { command: 'M2', commands: ['M2'] },
    ['value_1', 'value_2', 'value_3'],
    ['period', 'voltage_ratio', 'temperature'],
  ],
])(
  'keeps the keys of an earlier release until the new ones are taken (%#)',
  async (sensor, { command = 'M', ...entry }, kept, newest) => {
    const test = await read(sensor, { name: 'it', ...entry });
    const { place, probe: record, identity } = test.gateway.registry.sensors[0];
    const keptKeys = { revision: 1, commands: [command], vendor: identity.vendor, model: identity.model };
    test.gateway.store.documents.writeAll([
      [`site/place/${place.key}`, { ...place, keptKeys }],
      [`site/probe/${record.key}`, { ...record, numbers: undefined }],
    ]);
    const keysOfNext = async () => test.advance(15_000).then(() => Object.keys(test.readings.at(-1).values));
    await test.restart();
    expect(await keysOfNext()).toEqual(kept);
    expect(test.current('info', 'it').offeredKeys).toEqual(newest);
    expect(test.events('keys-offered')).toMatchObject([
      { sensor: 'it', message: expect.stringContaining('keys=newest') },
    ]);
    await test.ask('configure', { sensor: 'it', keys: 'newest' });
    await test.restart();
    expect(await keysOfNext()).toEqual(newest);
    expect(test.current('info', 'it').offeredKeys).toBeUndefined();
  },
);

it("names the cause where METER's R3 is asked for", async () => {
  const test = await read(
    scripted('13METER   TER21 389631800001', { R3: '\t-3661.3 20.0\rk8D' }, { faults: { noCrc: true } }),
    { commands: ['R3'] },
  );
  await test.advance(30_000);
  expect(test.events('measurement-failed')[0].message).toMatch(/maker's own format.*list M, C or R0/);
});

it('reads a sensor that takes MC and sends no CRC at once', async () => {
  const test = await rig({
    sensors: [probe('0', { faults: { crcIgnored: true } })],
    bus: { interval: '1m', scan: '0' },
  });
  await test.advance(6000);
  expect([test.readings.length > 0, test.sent(/D0/).length / test.readings.length]).toEqual([true, 2]);
});

it.each([[{ serial: '02OSN00000001', name: 'bed' }], [{ address: '0' }]])(
  'goes on with the live one of two records of one HydraProbe: %j',
  async (entry) => {
    const sensor = scripted('12STEVENSW0560126.302GSN00000001', {
      M: '+0.2+0.001+25.0+77.1+0.001+11.7+0.295-0.038+0.173',
    });
    // With no mark for its serial, as in a release that knew none.
    const profiles = tempFolder();
    writeFileSync(
      join(profiles, 'stevens.yaml'),
      'id: stevens\ntitle: x\nmatch: { vendors: [x], models: [x] }\nserialAfter: x',
    );
    const test = await rig({ sensors: [sensor], config: { profiles } });
    await test.advance(15_000);
    sensor.identity = sensor.identity.replace('G', 'O');
    await test.restart({ sensors: [entry] });
    await test.advance(60_000);
    const live = test.readings.at(-1).sensor;
    for (const letter of 'OR') {
      sensor.identity = sensor.identity.replace(/.SN/, `${letter}SN`);
      await test.restart({ sensors: [entry] }, { profiles: undefined });
      test.readings.length = 0;
      await test.advance(60_000);
      expect(new Set(test.readings.map((reading) => reading.sensor))).toEqual(new Set([live]));
    }
  },
);
