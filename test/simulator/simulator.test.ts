import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { acclima, talkTo } from './talk.js';

it("answers the commands of Acclima's manual", async () => {
  const { say } = await talkTo(acclima());
  const values = '0+24.2+25.5+13.0+44+392';
  const exchange = [
    ['0D0!', '0'],
    ['?!', '0'],
    ['?I!', '014Acclima TR310W1.320008059'],
    ['0M!', '00015\r\n0'],
    ['0D0!', values],
    ['0D1!', '0'],
    ['0C!', '000105'],
    ['0D0!', values],
    ['0M3!', '00000'],
    ['0CC9!', '000000'],
    ['0RC0!', '0AP@'],
    ['0HA!', '0000000'],
    ['0IC!', '000105'],
    ['0IM_001!', '0,MV,%,Soil Moisture;'],
    ['0IM_006!', '0'],
    ['0V!', '00016\r\n0'],
    ['0D0!', '0+0+11.9+11.5+25.5+3021+0'],
    ['0A5!', '5'],
  ];
  for (const [command, reply] of exchange) expect(await say(command), command).toBe(`${reply}\r\n`);
  for (const command of ['0!', '5Q!', '5M0!', '5VC!']) expect(await say(command), command).toBe('');
});

it("gives the standard's own CRC and binary examples", async () => {
  const { say } = await talkTo(
    new ScriptedSensor({
      address: '1',
      identity: '14',
      groups: { C: '+1.23+2.34+345+4.4678' },
      binary: [{ type: 3, values: [-1, 1] }],
    }),
  );
  await say('1CC!');
  expect(await say('1D0!')).toBe('1+1.23+2.34+345+4.4678KoO\r\n');
  await say('1HB!');
  expect(Buffer.from(await say('1DB0!'), 'latin1').toString('hex')).toBe('31040003ffff0100c2ac');
});

it('aborts a measurement that is interrupted', async () => {
  const { say } = await talkTo(acclima());
  await say('0M!', 200);
  await say('7!');
  expect(await say('0D0!')).toBe('0\r\n');
});

it('as a UART, sleeps until a break, needs even parity, and notes broken timing rules', async () => {
  const { say, channel, bus, clock } = await talkTo(acclima(), 'uart');
  const breakFor = async (ms) => {
    await channel.setBreak(true);
    await clock.advance(ms);
    await channel.setBreak(false);
    await clock.advance(9);
  };
  expect(await say('0!')).toBe('0!');
  await breakFor(13);
  expect(await say('\xb0!', 50)).toBe('\xb0!');
  expect(await say('0!')).toBe('0!0\x8d\n');
  expect(bus.violations).toEqual([]);
  await breakFor(8);
  expect(bus.violations).toEqual(['a break was too short']);
});

it('echoes a break signal as a zero, and sleeps through one under 6.5 ms', async () => {
  const { say, channel, clock } = await talkTo(acclima(), 'uart');
  const askAfterBreak = async (ms: number): Promise<string> => {
    await channel.setBreak(true);
    await clock.advance(ms);
    await channel.setBreak(false);
    return (await say('', 9)) + (await say('0!'));
  };
  expect(await askAfterBreak(6)).toBe('\x000!');
  expect(await askAfterBreak(12)).toBe('\x000!0\x8d\n');
});

it('keeps the CRC on the empty reply after an abort', async () => {
  const { say } = await talkTo(acclima());
  await say('0CC!', 200);
  expect(await say('0D0!')).toBe('0AP@\r\n');
});

it('has concurrent data ready at once at instant pace', async () => {
  const { say } = await talkTo(acclima(), 'adapter', 'instant');
  await say('0C!', 0);
  expect(await say('0D0!', 0)).toBe('0+24.2+25.5+13.0+44+392\r\n');
});

it('lets twins through where they agree, and garbles them anew where they differ', async () => {
  const { say, bus } = await talkTo(acclima());
  bus.add(acclima({ serial: '20001111' }));
  expect(await say('0M!')).toBe('00015\r\n0\r\n');
  expect(await say('0I!')).not.toBe(await say('0I!'));
});

it('is deaf for a moment after an address change', async () => {
  const { say } = await talkTo(acclima());
  expect(await say('0A5!', 200)).toBe('5\r\n');
  expect(await say('5!')).toBe('');
  expect(await say('5!')).toBe('5\r\n');
});

it('plays the 2017 firmware', async () => {
  const { say } = await talkTo(acclima({ firmware: '2017' }));
  expect(await say('0M!')).toBe('00035\r\n0\r\n');
  expect(await say('0V!')).toBe('00031\r\n0\r\n');
  for (const command of ['0XI!', '0IM!']) expect(await say(command)).toBe('');
  for (const command of ['0XA0DC!', '0XA00DC!']) expect(await say(command)).toMatch(/^0[0-9A-F]{3}\r\n$/);
});

it.each([
  ['noiseBeforeData', '\x7f\x000+3.14+2.718IWO'],
  ['cutDataStart', '.718IWO'],
  ['lateServiceRequest', '0\r\n0+3.14+2.718IWO'],
  ['strayAddress', '00+3.14+2.718IWO'],
  ['dropCrcCharacter', '0+3.14+2.718IW'],
])('plays %s once', async (fault, spoiled) => {
  const { say } = await talkTo(acclima({ faults: { values: '+3.14+2.718', [fault]: 1 } }));
  await say('0MC!');
  expect(await say('0D0!')).toBe(`${spoiled}\r\n`);
  expect(await say('0D0!')).toBe('0+3.14+2.718IWO\r\n');
});
