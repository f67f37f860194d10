import { describe, expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { seededRandom } from '../../gateway/simulator/random.js';
import { range } from '../support/basics.js';
import { rig } from '../support/rig.js';

/** A sensor that empties its counter at each command in `resetBy`. `spoil` may change the reply to a start. */
class Gauge extends ScriptedSensor {
  mm = 0;
  spoil = (reply) => reply;
  #tick = 0;

  constructor(
    identity,
    rowOf,
    private resetBy,
    faults = {},
  ) {
    const groups = { M1: '+12.1+20+0.4+3+3.6' };
    super({ address: '0', identity, groups, faults });
    for (const command of ['M', 'C', 'R0']) groups[command] = () => rowOf(this.mm, this.#tick++ % 100);
  }

  hear(body, moment) {
    const reply = super.hear(body, moment);
    if (reply === undefined || !this.resetBy.test(body)) return reply;
    this.mm = 0;
    return this.spoil(reply);
  }
}

const atmos = (faults) =>
  new Gauge(
    '13METER   ATM41 529ATM-410005622',
    (mm, tick) => `+${tick}+${mm}+0+0+0.93+246.3+2.65+11.0+1.18+100.83+0.900+10.8+0.2+1.7+0-0.38-0.86+2.65`,
    /^([MC]C?|RC?0)$/,
    faults,
  );
const rainVue = () =>
  new Gauge('13CampbellRV10MM1001234', (mm, tick) => `+${mm}+${mm * 10}+${tick}+0+0`, /^(?!M1$)[MCR]/);

const start = (gauge, entry = {}, options = {}) =>
  rig({
    sensors: [gauge],
    bus: { interval: '1m', scan: 'none', sensors: [{ address: '0', ...entry }] },
    ...options,
  });
const total = ({ readings }) => readings.reduce((sum, { values }) => sum + values.precipitation, 0);
const doubts = ({ readings }) =>
  readings.flatMap(({ flags }) => flags.filter(({ field }) => field === 'precipitation'));
const once = (gauge, spoil) => {
  gauge.spoil = (reply) => {
    gauge.spoil = (same) => same;
    return spoil(reply);
  };
};

describe.each([
  ['garbled', (reply) => reply.replace('1', '#')],
  ['lost', () => undefined],
  ['of another count', (reply) => reply.replace('18', '13')],
  ['of no values', (reply) => reply.replace('18', '00')],
  ['of another time', (reply) => reply.replace('001', '401')],
])('an announcement that is %s', (_name, spoil) => {
  it.each([0, 1, 2, 3])('costs no rain at poll %i', async (polls) => {
    const gauge = atmos();
    const spoilNext = () => {
      gauge.mm = 5;
      once(gauge, spoil);
    };
    if (polls === 0) spoilNext();
    const test = await start(gauge);
    while (test.readings.length < polls) await test.advance(1000);
    if (polls > 0) spoilNext();
    await test.advance(600_000);
    expect([total(test), doubts(test)]).toEqual([5, []]);
  });
});

it.each([{}, { noCrc: true }, { crcIgnored: true }])('loses no rain to a CRC trial: %j', async (faults) => {
  const gauge = Object.assign(atmos(faults), { mm: 1 });
  const test = await start(gauge);
  for (const _poll of range(1, 8)) {
    await test.advance(60_000);
    gauge.mm += 1;
  }
  await test.advance(70_000);
  expect(total(test)).toBe(9);
  expect(test.sent(/^0CC!/).length).toBeGreaterThan(0);
});

it('fetches the data of a poll that failed, and does not start again', async () => {
  const gauge = atmos();
  const test = await start(gauge);
  await test.advance(190_000);
  Object.assign(gauge, { mm: 5 }).faults.cutDataStart = 12;
  await test.advance(180_000);
  expect([total(test), doubts(test)]).toEqual([5, []]);
});

it('flags the next sum after a restart in mid-measurement, a raw command or a lost R reply', async () => {
  const gauge = atmos();
  const test = await start(gauge, {}, { config: { commands: { raw: true } } });
  const flagsOfNext = async () => {
    test.readings.length = 0;
    await test.advance(150_000);
    return doubts(test).map(({ code }) => code);
  };
  expect(await flagsOfNext()).toEqual([]);
  const starts = test.sent(/^0C/).length;
  while (test.sent(/^0C/).length === starts) await test.advance(200);
  await test.restart();
  expect(await flagsOfNext()).toEqual(['sum-incomplete']);
  await test.ask('raw', { command: '0M!' });
  expect(await flagsOfNext()).toEqual(['sum-incomplete']);

  const other = rainVue();
  once(other, () => undefined);
  const continuous = await start(other, { commands: ['R0'] });
  await continuous.advance(20_000);
  expect(doubts(continuous)).toMatchObject([{ code: 'sum-incomplete' }]);
});

it.each(range(1, 6))(
  'on a noisy line, rain is never counted twice or lost unflagged (seed %i)',
  async (seed) => {
    const [gauge, random] = [seed % 2 ? atmos() : rainVue(), seededRandom(seed)];
    const test = await start(gauge, seed % 2 ? {} : { commands: ['M1', 'M'] });
    await test.advance(130_000);
    for (const _spell of range(1, 25)) {
      const mm = Math.floor(random() * 4);
      test.readings.length = 0;
      gauge.mm += mm;
      gauge.faults.ignoreCommands = Math.floor(random() * 3);
      test.wire.noise = 0.3;
      await test.advance(60_000);
      test.wire.noise = 0;
      await test.advance(120_000);
      expect(total(test)).toBeLessThanOrEqual(mm);
      if (doubts(test).length === 0) expect(total(test)).toBe(mm);
    }
  },
);

it('sends a RainVUE no command that resets it unread', async () => {
  const gauge = Object.assign(rainVue(), { mm: 2 });
  const test = await start(gauge, { commands: ['M1', 'M'] });
  await test.advance(130_000);
  gauge.mm = 3;
  await test.advance(60_000);
  expect([total(test), doubts(test), test.sent(/^0(MC|C|CC)1/)]).toEqual([5, [], []]);
  expect(test.readings[0].values).toMatchObject({ supply_voltage: 12.1, tips: 20 });
});

it('sends the commands of an entry with crc: false exactly as listed', async () => {
  const sensors = ['0', '1'].map(
    (address) =>
      new ScriptedSensor({
        address,
        identity: `13ACME    THING 1.0${address}`,
        groups: { M: '+1' },
        measureMs: 950,
      }),
  );
  const entries = sensors.map(({ address }) => ({ address, crc: false }));
  const test = await rig({ sensors, bus: { currentBudget: '500mA', sensors: entries } });
  await test.advance(120_000);
  expect(new Set(test.sent(/^.[MC]/))).toEqual(new Set(['0M!', '1M!']));
});

it('does not take old data for new where the line was dead over the start', async () => {
  const gauge = Object.assign(rainVue(), { mm: 5 });
  const test = await start(gauge);
  await test.advance(30_000);
  const hear = gauge.hear.bind(gauge);
  let isDeaf = true;
  gauge.hear = (body, moment) => {
    if (!isDeaf || !/^[DM]/.test(body)) return hear(body, moment);
    isDeaf = body.startsWith('D');
    return undefined;
  };
  await test.restart();
  await test.advance(120_000);
  expect([isDeaf, total(test)]).toEqual([false, 5]);
});

it('flags the reading after a raw start that had waited for a poll', async () => {
  const test = await start(rainVue(), {}, { config: { commands: { raw: true } } });
  while (test.sent(/^0M/).length < 2) await test.advance(100);
  await test.ask('raw', { command: '0M!' });
  await test.advance(70_000);
  expect(test.readings.map(({ flags }) => flags.length > 0)).toEqual([false, false, true]);
});
