import { expect, it } from 'vitest';
import {
  AcclimaSensor,
  ScriptedSensor,
  SimulatedBus,
  steadySoil,
  VirtualClock,
} from '../../gateway/simulator/index.js';

/** Raw bytes, with none of the recorder in between. */
async function talkTo(sensor, mode = 'adapter') {
  const clock = new VirtualClock();
  const bus = new SimulatedBus({ clock });
  bus.add(sensor);
  let heard = '';
  const data = (bytes) => {
    heard += Buffer.from(bytes).toString('latin1');
  };
  const channel = await bus.connect({ mode })({ data });
  const say = async (text, waitMs = 1200) => {
    heard = '';
    await channel.write(Buffer.from(text, 'latin1'));
    await clock.advance(waitMs);
    return heard;
  };
  return { say, channel, bus, clock };
}
const acclima = (options = {}) =>
  new AcclimaSensor({ address: '0', serial: '20008059', soil: steadySoil({ permittivity: 13 }), ...options });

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
