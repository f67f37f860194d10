import { describe, expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { probe, rig, SOIL, SOIL_VALUES } from '../support/rig.js';

// The faults on the broker's side are in test/mqtt/uplink.test.ts.

const ID = 'acclima-tr310w-10000';
const generic = (values, faults = {}) =>
  new ScriptedSensor({ address: '0', identity: '13ACME    THING 1.0SN1', groups: { M: values }, faults });

describe.each(['adapter', 'uart'])('through %s', (mode) => {
  /** Lets the gateway settle with a healthy sensor, then plays one round with the fault. */
  async function roundWith(faults, from = {}) {
    const sensor = probe('0', { faults: from });
    const test = await rig({ sensors: [sensor], mode, bus: { scan: '0' } });
    await test.advance(9900);
    test.readings.length = 0;
    test.wire.commands.length = 0;
    Object.assign(sensor.faults, faults);
    await test.advance(9000);
    return Object.assign(test, { sensor, values: test.readings.map(({ values }) => values) });
  }

  describe.each([
    ['with CRC', {}],
    ['without CRC', { noCrc: true }],
  ])('%s', (_name, from) => {
    it.each([
      ['noise before a reply', { noiseBeforeData: 1 }],
      ['the start of a reply is cut off', { cutDataStart: 1 }],
      ['a late service request meets the data', { lateServiceRequest: 1 }],
      ['a stray address just before the data', { strayAddress: 1 }],
      ['a digit changes on the line', { corruptDigit: 1 }],
      ['values span pages', { valuesPerPage: 1 }],
    ])('%s: the right reading, from one measurement', async (_fault, faults) => {
      const { values, sent, events } = await roundWith(faults, from);
      expect(values).toEqual([SOIL_VALUES]);
      expect(sent(/^0M/)).toHaveLength(1);
      expect(events('measurement-failed')).toEqual([]);
    });
  });

  it('the service request never comes: waits the announced time, then asks', async () => {
    const { values, wire } = await roundWith({ noServiceRequest: true });
    expect(values).toEqual([SOIL_VALUES]);
    expect(wire.commands[1].atMs - wire.commands[0].atMs).toBeGreaterThan(1000);
  });

  it('ready at once: asks with no wait', async () => {
    const { values, wire } = await roundWith({ readyAtOnce: true });
    expect(values).toEqual([SOIL_VALUES]);
    expect(wire.commands[1].atMs - wire.commands[0].atMs).toBeLessThan(150);
  });

  it('a CRC character is lost: repeats D, not M', async () => {
    const { values, sent, current } = await roundWith({ dropCrcCharacter: 1 });
    expect(values).toEqual([SOIL_VALUES]);
    expect(sent(/./)).toEqual(['0MC!', '0D0!', '0D0!']);
    expect(current('health').buses.main).toMatchObject({ crcErrors: 1, retries: 1 });
  });

  it('a CRC character is 0x7F: keeps it', async () => {
    const test = await rig({ sensors: [generic('+12.09')], mode });
    await test.advance(3000);
    expect(test.readings[0].values).toEqual({ value_1: 12.09 });
    expect(test.sent(/^0[MD]/)).toEqual(['0MC!', '0D0!']);
  });

  it.each(['noCrc', 'crcIgnored'])(
    'an old sensor has no CRC (%s): falls back to M and remembers it',
    async (fault) => {
      const test = await rig({
        sensors: [probe('0', { faults: { [fault]: true } })],
        mode,
        bus: { scan: '0' },
      });
      await test.advance(39_000);
      test.wire.commands.length = 0;
      await test.advance(20_000);
      expect(test.sent(/^0M/)).toEqual(['0M!', '0M!']);
      expect(test.readings.at(-1).values).toEqual(SOIL_VALUES);
    },
  );

  it('one bad moment never turns CRC off for good', async () => {
    const { sensor, advance, sent } = await roundWith({}, { noCrc: true });
    sensor.faults.noCrc = false;
    await advance(90_000);
    expect(sent(/^0M/).at(-1)).toBe('0MC!');

    sensor.faults.ignoreCommands = 12;
    const before = sent(/^0M!/).length;
    await advance(60_000);
    expect(sent(/^0M!/)).toHaveLength(before);
  });

  it('other traffic aborts a concurrent measurement: measures again with M, and remembers it', async () => {
    const sensors = ['0', '1', '2', '3'].map((address) => probe(address, { measureMs: 900 }));
    sensors[0].faults.trafficAbortsConcurrent = true;
    const test = await rig({ sensors, mode, bus: { currentBudget: '400mA' } });
    await test.advance(39_000);
    expect(test.sent(/^0[MC]/)).toEqual(['0MC!', '0CC!', '0MC!', '0MC!', '0MC!']);
    expect(test.sent(/^1[MC]/)).toEqual(['1MC!', '1CC!', '1CC!', '1CC!']);
    expect(test.readings.filter(({ address }) => address === '0').map(({ raw }) => raw)).toEqual(
      Array(4).fill(SOIL),
    );
  });

  it('fewer values than the profile expects: never shifts them onto the wrong keys', async () => {
    const { readings, current } = await roundWith({ values: '+25.5+13.0+44+392' });
    expect(readings[0].values).toEqual({ value_1: 25.5, value_2: 13, value_3: 44, value_4: 392 });
    expect(readings[0].flags).toMatchObject([{ code: 'count-mismatch' }]);
    expect(current('info', ID).fields.map(({ key }) => key)).toContain('value_4');
  });

  it('error codes among the values: null for those alone', async () => {
    const { readings } = await roundWith({ values: '+9999999+23.6+1.59+0+0' });
    expect(readings[0].values).toMatchObject({ vwc: null, temperature: 23.6, permittivity: 1.59 });
    expect(readings[0].flags).toContainEqual({ field: 'vwc', code: 'sensor-error' });
  });

  it('frost: a negative temperature', async () => {
    const { values } = await roundWith({ values: '+8.1-3.4+4.9+12+0' });
    expect(values).toEqual([{ vwc: 8.1, temperature: -3.4, permittivity: 4.9, bulk_ec: 12, pore_ec: 0 }]);
  });

  it('exponents: one value', async () => {
    const test = await rig({ sensors: [generic('+1.01104e+07-2')], mode });
    await test.advance(3000);
    expect(test.readings[0].values).toEqual({ value_1: 10_110_400, value_2: -2 });
  });

  it('two sensors share an address: says so, and how to find them', async () => {
    const test = await rig({ sensors: [probe('0'), probe('0', { serial: '20008059' })], mode });
    await test.advance(30_000);
    expect(test.events('address-collision')).toMatchObject([
      { address: '0', message: expect.stringMatching(/one at a time/) },
    ]);
    expect(test.current('health').buses.main.collisions).toEqual(['0']);
    expect(test.readings).toEqual([]);
  });

  it('a weak supply: tells empty from silent, and points to the voltages', async () => {
    const { values, events, current } = await roundWith({ weakSupply: true });
    expect(values).toEqual([]);
    expect(events('measurement-failed')).toMatchObject([
      { code: 'bad-response', message: expect.stringMatching(/no values.*activeVoltage/) },
    ]);
    expect(current('sensorStatus', ID)).toBe('online');
  });

  it("slow to wake: the standard's retries", async () => {
    expect((await roundWith({ wakeMs: 100 })).values).toEqual([SOIL_VALUES]);
    const { values, events } = await roundWith({ ignoreCommands: 8 });
    expect(values).toEqual([SOIL_VALUES]);
    expect(events('sensor-lost')).toEqual([]);
  });

  it('powered late: found by a later scan', async () => {
    const test = await rig({ mode });
    await test.advance(60_000);
    test.wire.add(probe('3'));
    await test.advance(15 * 60_000);
    expect(test.readings[0]).toMatchObject({ address: '3', raw: SOIL });
  });

  it.each([false, true])(
    'the adapter is unplugged (silently: %s): notices, backs off, reopens',
    async (silently) => {
      const test = await roundWith({});
      test.wire.unplug({ silently });
      await test.advance(120_000);
      expect(test.current('health').buses.main.link).toBe('down');
      expect(test.current('sensorStatus', ID)).toBe('offline');
      expect(test.events('link-down').length).toBeLessThan(3);
      test.readings.length = 0;
      test.wire.plug();
      await test.advance(20_000);
      expect(test.readings[0].values).toEqual(SOIL_VALUES);
      expect(test.current('sensorStatus', ID)).toBe('online');
    },
  );

  it('heavy noise: never a wrong value', async () => {
    const test = await roundWith({});
    test.wire.noise = 0.4;
    await test.advance(3_600_000);
    expect(new Set(test.readings.map(({ sensor, raw }) => sensor + raw))).toEqual(new Set([ID + SOIL]));
    expect(test.readings.length).toBeGreaterThan(340);
  });
});
