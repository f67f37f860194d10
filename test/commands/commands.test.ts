import { describe, expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { range } from '../support/basics.js';
import { probe, rig, SOIL_VALUES } from '../support/rig.js';
import { openStore, START_MS } from '../support/store.js';

async function withBed(sensor = probe('0'), { others = [], bus = {} } = {}) {
  const test = await rig({
    sensors: [sensor, ...others],
    bus: { sensors: [{ address: '0', name: 'bed' }], ...bus },
    config: { commands: { raw: true } },
  });
  await test.advance(8000);
  return Object.assign(test, {
    data: async (name, args = {}) => (await test.ask(name, { sensor: 'bed', ...args })).data,
  });
}
const otherMaker = (groups = {}) =>
  new ScriptedSensor({ address: '0', identity: '13ACME    THING 1.0SN1', groups: { M: '+1', ...groups } });

describe('verify', () => {
  it('reports a healthy probe into diagnostics', async () => {
    const test = await withBed();
    const data = await test.data('verify');
    expect(data).toMatchObject({ ok: true, errorFlags: 0, errors: [], errorData: 0, supplyWarning: null });
    expect(data.idleVoltage).toBeGreaterThan(data.activeVoltage);
    await test.restart();
    expect(test.current('diagnostics', 'bed')).toEqual(data);
  });

  it('decodes all seven flags, each with its own advice', async () => {
    const { errors } = await (await withBed(probe('0', { errorFlags: 127 }))).data('verify');
    expect(errors.map(({ bit }) => bit)).toEqual([6, 5, 4, 3, 2, 1, 0]);
    for (const key of ['code', 'message', 'action'])
      expect(new Set(errors.map((error) => error[key])).size).toBe(7);
  });

  it('reads 96 as bits 6 and 5, and points to the error data only for bit 6 alone', async () => {
    const both = await (await withBed(probe('0', { errorFlags: 96, errorData: 17 }))).data('verify');
    expect(both).toMatchObject({
      ok: false,
      errors: [
        { bit: 6, action: expect.not.stringMatching(/17/) },
        { bit: 5, code: 'high-conductivity' },
      ],
    });
    const alone = await (await withBed(probe('0', { errorFlags: 64, errorData: 17 }))).data('verify');
    expect(alone.errors).toMatchObject([{ bit: 6, action: expect.stringMatching(/error data, 17/) }]);
  });

  it('gives the raw values of old firmware and of other makers, and judges neither', async () => {
    expect(
      await (await withBed(probe('0', { firmware: '2017', model: 'TDR315' }))).data('verify'),
    ).toMatchObject({ ok: null, values: [expect.any(Number)] });
    const six = await (await withBed(otherMaker({ V: '+96+1+2+3+4+5' }))).data('verify');
    expect(six).toMatchObject({
      ok: null,
      errorFlags: null,
      errors: [],
      values: [96, 1, 2, 3, 4, 5],
      raw: '+96+1+2+3+4+5',
    });
  });

  it("soon replaces a faulty probe's last check with its successor's", async () => {
    const test = await withBed(probe('0', { errorFlags: 1 }));
    await test.data('verify');
    test.wire.remove(test.wire.sensors[0]);
    await test.advance(15_000);
    test.wire.add(probe('0', { serial: '777' }));
    await test.advance(120_000);
    expect(test.current('diagnostics', 'bed')).toMatchObject({ serial: '777', ok: true });
  });

  it('runs daily, with an event for a fault or a low supply', async () => {
    const test = await withBed(probe('0', { errorFlags: 32 }), {
      others: [probe('1', { supplyVolts: 8 })],
      bus: { interval: '6h', scan: '0-1' },
    });
    await test.advance(3_600_000);
    await test.restart();
    await test.advance(22 * 3_600_000);
    expect(test.events('sensor-fault')).toMatchObject([
      { sensor: 'bed', message: expect.stringMatching(/metal/) },
    ]);
    expect(test.events('supply-low')).toMatchObject([{ address: '1' }]);
    await test.advance(2 * 3_600_000);
    expect(test.events('sensor-fault')).toHaveLength(2);
  });
});

it('identify adds the extended identity, where there is one', async () => {
  expect(await (await withBed()).data('identify')).toMatchObject({
    serial: '10000',
    rodLengthCm: 10,
    extended: {
      firmware: expect.stringMatching(/^\d+\.\d/),
      manufactured: expect.stringMatching(/\d\d\/\d\d\/\d\d/),
    },
  });
  expect(await (await withBed(probe('0', { firmware: '2017' }))).data('identify')).toMatchObject({
    extended: null,
  });
  const other = await withBed(otherMaker());
  expect(await other.data('identify')).toMatchObject({ vendor: 'ACME', extended: null });
  expect(await other.ask('capture-waveform', { sensor: 'bed' })).toMatchObject({
    error: { code: 'unsupported' },
  });
  expect(other.sent(/X/)).toEqual([]);
});

it('scan takes a sensor that it misses for offline at once, so that it can be replaced', async () => {
  const sensor = probe('0');
  const test = await withBed(sensor, { bus: { interval: '1h' } });
  test.wire.remove(sensor);
  await test.ask('scan', { addresses: '0-1' });
  expect(test.current('sensorStatus', 'bed')).toBe('offline');
  expect(test.events('sensor-lost')).toMatchObject([{ sensor: 'bed' }]);
});

it('names the cure for a calibration that is a word, and for an uplink that does not exist', async () => {
  const test = await withBed();
  const errorOf = async (name, args) => (await test.ask(name, args)).error.message;
  expect(await errorOf('configure', { sensor: 'bed', calibration: 'topp' })).toMatch(
    /such as {"type": "topp"}/,
  );
  expect(await errorOf('resend', { uplink: 'home' })).toMatch(/There is no uplink "home"/);
});

it('scan finds sensors beyond the configured range, and reports two on one address', async () => {
  const test = await withBed(probe('0'), { others: [probe('k'), probe('9'), probe('9', { serial: '5' })] });
  const { replies, final } = test.request('scan', '');
  const { data } = await test.settle(final);
  expect(data.sensors.map(({ address }) => address)).toEqual(['0', 'k']);
  expect(data.collisions).toMatchObject([{ address: '9' }]);
  expect(replies.at(-2)).toMatchObject({
    status: 'progress',
    data: { total: 62, remainingMs: expect.any(Number) },
  });
  for (const addresses of ['j-l', ['k', 3]])
    expect((await test.ask('scan', { addresses })).data.sensors).toMatchObject([{ address: 'k' }]);
});

it('configure takes effect at once, is kept across a restart, and null undoes it', async () => {
  const test = await withBed(probe('0'), { bus: { interval: '1h' } });
  const settings = { intervalMs: 2000, label: '<b>North</b> bed', depthCm: 30.48 };
  expect(
    await test.data('configure', { interval: '2s', label: settings.label, depth: '12in' }),
  ).toMatchObject(settings);
  await test.advance(11_000);
  expect(test.readings).toHaveLength(7);
  await test.restart();
  expect(test.current('info', 'bed')).toMatchObject(settings);
  expect(await test.data('configure', { interval: null })).toMatchObject({
    ...settings,
    intervalMs: 3_600_000,
  });
});

it('forget removes only a sensor that is gone, with its retained topics, and its history stays', async () => {
  const test = await withBed();
  await test.data('verify');
  expect(await test.ask('forget', { sensor: 'bed' })).toMatchObject({
    error: { message: expect.stringMatching(/still answers/) },
  });
  test.wire.remove(test.wire.sensors[0]);
  expect(await test.data('forget')).toEqual({ sensor: 'bed' });
  await test.advance(30_000);
  expect(test.gateway.feed.retained().filter(({ id }) => id === 'bed')).toEqual([]);
  expect((await test.data('history')).readings).toEqual(test.readings);
});

it('history pages by seq, and filters by sensor and time', async () => {
  const test = await withBed(probe('0'), { others: [probe('1')] });
  await test.advance(90_000);
  const pages = [];
  for (let next = { limit: 7 }; next; ) {
    const { data } = await test.ask('history', next);
    pages.push(data.readings);
    next = data.next;
  }
  expect(pages.map(({ length }) => length)).toEqual([7, 7, 6]);
  expect(pages.flat()).toEqual(test.readings);
  const { readings } = await test.data('history', {
    from: '2026-06-01T14:00:20+02:00',
    to: Date.parse('2026-06-01T12:00:50Z'),
  });
  expect(readings.map(({ seq }) => seq)).toEqual([5, 7, 9]);
  expect((await test.ask('history', { afterSeq: 17 })).data.readings.map(({ seq }) => seq)).toEqual(
    range(18, 20),
  );
});

describe('raw', () => {
  it('passes a command through, and keeps the bus until a measurement is ready', async () => {
    const test = await withBed(probe('0'), { bus: { interval: '1h' } });
    expect(await test.data('raw', { command: '0M!' })).toEqual({ reply: '00015' });
    expect(await test.data('raw', { command: '0D0!' })).toEqual({ reply: '0+24.2+25.5+13.0+44+392' });
  });

  it.each(['0A7!', '?A7!'])('%s leaves the picture true', async (command) => {
    const test = await withBed();
    expect((await test.ask('raw', { command })).data).toEqual({ reply: '7' });
    expect(test.current('info', 'bed').address).toBe('7');
  });

  it('does not put two sensors on one address', async () => {
    const test = await withBed(probe('0'), { others: [probe('1')] });
    expect((await test.ask('raw', { command: '0A1!' })).error.code).toBe('address-in-use');
    expect((await test.ask('raw', { command: '?A5!' })).error.code).toBe('invalid-request');
    expect(test.wire.sensors.map(({ address }) => address)).toEqual(['0', '1']);
  });

  it("follows a sensor that a maker's own command has moved", async () => {
    const sensor = probe('0');
    const test = await withBed(sensor);
    const { final } = test.request('raw', { command: '0XMOVE!' });
    await test.advance(500);
    sensor.address = 'Q';
    await test.settle(final);
    expect(test.current('info', 'bed').address).toBe('Q');
  });
});

it('trend reduces history to steps, and leaves out the empty ones', async () => {
  const sensor = probe('0');
  const test = await withBed(sensor);
  await test.advance(20_000);
  sensor.faults.values = '+30.2+25.5+13.0+44-9999';
  await test.advance(30_000);
  const data = await test.data('trend', {
    from: '2026-06-01T12:00:00Z',
    to: '2026-06-01T12:02:00Z',
    points: 3,
  });
  expect(data).toMatchObject({
    stepMs: 40_000,
    timeMs: [20_000, 60_000].map((ms) => Date.parse('2026-06-01T12:00:00Z') + ms),
  });
  expect(data.fields.vwc).toEqual({ mean: [25.7, 30.2], min: [24.2, 30.2], max: [30.2, 30.2] });
  expect(data.fields.pore_ec.mean).toEqual([392, null]);
});

it('a scheduled self-check that gets no answer is tried again within the day', async () => {
  const sensor = probe('0');
  const test = await rig({ sensors: [sensor], bus: { interval: '1h', scan: '0' } });
  await test.advance(55_000);
  sensor.faults.dead = true;
  await test.advance(10_000);
  sensor.faults.dead = false;
  expect([test.sent(/V!/).length > 0, test.current('diagnostics', 'acclima-tr310w-10000')]).toEqual([
    true,
    undefined,
  ]);
  await test.advance(3_700_000);
  expect(test.current('diagnostics', 'acclima-tr310w-10000')).toMatchObject({ ok: true });
});

it("a trend's minimum and maximum hold one brief peak among thousands of readings", async () => {
  const { add, close, folder } = openStore();
  add(5000, (seq) => ({ values: { ...SOIL_VALUES, vwc: { 1234: 41.5, 4321: 9.5 }[seq] ?? 24 } }));
  close();
  const test = await rig({ config: { dataDir: folder } });
  const { fields } = (
    await test.ask('trend', { sensor: 'bed', from: START_MS, to: START_MS + 6e6, points: 2 })
  ).data;
  expect([fields.vwc.min, fields.vwc.max]).toEqual([
    [24, 9.5],
    [41.5, 24],
  ]);
  const late = (await test.ask('history', { from: START_MS + 4_000_000, to: START_MS + 4_003_000 })).data;
  expect([late.readings.map(({ seq }) => seq), late.next]).toEqual([[4000, 4001, 4002], null]);
});
