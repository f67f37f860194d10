import { describe, expect, it } from 'vitest';
import { measure } from '../../gateway/bus/measurement.js';
import { describeMeasurement, describeValue } from '../../gateway/bus/metadata.js';
import { measurementSpec } from '../../gateway/sdi12/commands.js';
import { crcCharacters } from '../../gateway/sdi12/crc.js';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { range } from '../support/basics.js';
import { bareBus, scripted } from '../support/recorder.js';
import { probe, SOIL } from '../support/rig.js';

const wireOf = (count) =>
  range(1, count)
    .map((value) => `+${value}.25`)
    .join('');
const withCrc = (text) => `${text}${crcCharacters(text)}\r\n`;

const everything = () =>
  new ScriptedSensor({
    address: '1',
    identity: '14ACME    THING 1.0SN1',
    groups: { M: '+1-2', M3: wireOf(9), C: wireOf(40), R0: '+7.5', V: '+0', HA: wireOf(300) },
    metadata: { M: ['PR,mm,rain', 'TA,C'] },
    binary: [
      { type: 3, values: [-1, 1, 0x0a0d] },
      { type: 9, values: [3.14] },
    ],
    extended: { XH: ['first line', 'second line'] },
  });

describe.each([
  ['a UART with a baud break', { mode: 'uart' }],
  [
    'a UART with a break signal and no echo',
    { mode: 'uart', link: { break: 'signal' }, adapter: { echo: false } },
  ],
  ['an adapter', { mode: 'adapter' }],
  [
    'an adapter that echoes and buffers',
    {
      mode: 'adapter',
      link: { terminator: 'crlf' },
      adapter: { echo: true, buffered: true, terminator: '\r\n' },
    },
  ],
])('through %s', (_name, setup) => {
  it('takes every kind of measurement, with and without CRC, within the timing rules', async () => {
    const { run, wire, bus } = await bareBus({ sensors: [everything()], ...setup });
    const expected = {
      M: '+1-2',
      M3: wireOf(9),
      M4: '',
      C: wireOf(40),
      R0: '+7.5',
      R1: '',
      V: '+0',
      HA: wireOf(300),
      HB: '-1+1+2573+3.14',
    };
    for (const [name, raw] of Object.entries(expected)) {
      for (const crc of [true, false]) {
        expect(
          await run((recorder) => measure(recorder, '1', measurementSpec(name, crc))),
          name,
        ).toMatchObject({ raw });
      }
    }
    expect(wire.violations).toEqual([]);
    expect(bus.traffic.retries).toBe(0);
  });

  it('queries, identifies, describes, reads text and changes the address', async () => {
    const { run } = await bareBus({ sensors: [everything()], ...setup });
    await run(async (recorder) => {
      expect(await recorder.queryAddress()).toBe('1');
      expect(await recorder.identify('1')).toMatchObject({ vendor: 'ACME', serial: 'SN1' });
      const spec = measurementSpec('M', true);
      expect(await describeMeasurement(recorder, '1', spec)).toEqual({ seconds: 1, count: 2 });
      expect(await describeValue(recorder, '1', spec, 1)).toEqual({
        name: 'PR',
        unit: 'mm',
        description: 'rain',
      });
      expect(await describeValue(recorder, '1', spec, 3)).toBeUndefined();
      expect(await recorder.transparent('1XH!')).toBe('1first line\nsecond line');
      expect(await recorder.changeAddress('1', 'b')).toBe('b');
      expect(await recorder.acknowledge('b', 'quick')).toBe(true);
      expect(await recorder.acknowledge('1')).toBe(false);
    });
  });

  it('gives up on a bus that babbles', async () => {
    const { run, wire } = await bareBus(setup);
    wire.babble(true);
    await expect(run((recorder) => recorder.identify('0'))).rejects.toMatchObject({ code: 'bad-response' });
  });
});

it('retries as §7.2 says: three breaks of three sends, the last over 100 ms after its break', async () => {
  const { run, wire } = await bareBus();
  await expect(run((recorder) => recorder.identify('5'))).rejects.toThrow(
    /No sensor answers at address 5 on bus "main"/,
  );
  expect(wire.commands.map(({ afterBreak }) => Number(afterBreak)).join('')).toBe('100100100');
  const [first, second, third] = wire.commands.map(({ atMs }) => atMs);
  const commandMs = 25;
  expect(second - first - commandMs).toBeGreaterThan(16.67);
  expect(second - first - commandMs).toBeLessThan(87);
  expect(third - first).toBeGreaterThan(100);
});

it('asks for data on the service request, with no break', async () => {
  const { run, wire } = await bareBus({ sensors: [probe('0', { measureMs: 300 })] });
  expect(await run((recorder) => measure(recorder, '0', measurementSpec('M', true)))).toMatchObject({
    raw: SOIL,
  });
  const [start, data] = wire.commands;
  expect(data).toMatchObject({ text: '0D0!', afterBreak: false });
  expect(data.atMs - start.atMs).toBeLessThan(500);
});

it.each([true, false])('does not take a late reply for the next page (CRC %s)', async (crc) => {
  const finish = crc ? withCrc : (text) => `${text}\r\n`;
  let freeMs = 0;
  let delays = 1;
  const open = (clock) =>
    scripted((command, say) => {
      const reply = command.startsWith('0M') ? '00002\r\n' : finish(command === '0D0!' ? '0+1' : '0+2');
      // A network that stalls once, and keeps the order.
      freeMs = Math.max(freeMs + 50, clock.monotonicMs() + (command === '0D0!' && delays-- > 0 ? 1500 : 50));
      say(reply, freeMs - clock.monotonicMs());
    })(clock);
  const { run } = await bareBus({ mode: 'adapter', open });
  expect(await run((recorder) => measure(recorder, '0', measurementSpec('M', crc)))).toMatchObject({
    values: [1, 2],
  });
});

it('takes "No Response" from an adapter for silence', async () => {
  const { run } = await bareBus({
    mode: 'adapter',
    open: scripted((_command, say) => say('No Response\r\n')),
  });
  expect(await run((recorder) => recorder.acknowledge('0'))).toBe(false);
});

it('puts nothing on the wire that is not one command', async () => {
  const { run, wire } = await bareBus({ sensors: [probe('0')] });
  await expect(run((recorder) => recorder.transparent('0I!0A5!'))).rejects.toMatchObject({
    code: 'invalid-request',
  });
  expect(wire.commands).toEqual([]);
});
