import { expect, it } from 'vitest';
import { analyze } from '../../gateway/acclima/analysis.js';
import { readPoint } from '../../gateway/acclima/capture.js';
import { calibrateRods } from '../../gateway/acclima/two-point.js';
import { AcclimaSensor, steadySoil, waveformAt } from '../../gateway/simulator/index.js';
import { seededRandom } from '../../gateway/simulator/random.js';
import { range } from '../support/basics.js';
import { bareBus, scripted } from '../support/recorder.js';
import { rig } from '../support/rig.js';
import { captureOf, MEDIA } from '../support/traces.js';

const SAND = { permittivity: 20.8, bulkEc: 300, rodLengthCm: 15 };
const RODS = { lengthCm: 15, timeOffsetPs: 830 };
const traceOf = (amplitudeAt, fromPs = 0) => {
  const timePs = range(0, 399).map((index) => fromPs + 40 * index);
  return { timePs, amplitude: timePs.map(amplitudeAt) };
};

it("reads the manual's example: 1100 ps is 0DC, and 18E6 is 2278", async () => {
  const { run } = await bareBus({
    mode: 'adapter',
    open: scripted((command, say) => command === '1XA0DC!' && say('18E6\r\n')),
  });
  expect(await run((recorder) => readPoint(recorder, '1', 1100))).toBe(2278);
});

it.each(MEDIA)('adaptive is within 20 ps of full, in at most 250 reads: %j', async (medium) => {
  const [adaptive, full] = [await captureOf(medium, 'adaptive'), await captureOf(medium, 'full', 2)];
  expect(full.trace.timePs).toHaveLength(4000);
  expect(adaptive.reads).toBeLessThanOrEqual(250);
  expect(
    Math.abs(full.travelTimePs - (medium.rodLengthCm * Math.sqrt(medium.permittivity)) / 0.015),
  ).toBeLessThan(80);
  expect(Math.abs(adaptive.travelTimePs - full.travelTimePs)).toBeLessThanOrEqual(20);
});

it('finds a straight ramp where arithmetic puts it', () => {
  const { travelTimePs, permittivity, vwc } = analyze(
    traceOf((time) => (time < 600 ? 0 : 0.3 + 0.3 * Math.min(Math.max((time - 4832) / 600, 0), 1))),
    RODS,
  );
  expect(Math.abs(travelTimePs - 4002)).toBeLessThan(10);
  expect(permittivity).toBeCloseTo(16, 0);
  expect(vwc).toBeCloseTo(29.1, 0);
});

it('reads outliers again, also the first point and two in a row', async () => {
  const { trace, reads } = await captureOf(SAND, 'adaptive', 1, (amplitude, read) =>
    [1, 40, 41, 150, 190].includes(read) ? amplitude ^ 0x300 : amplitude,
  );
  expect(
    Math.max(...trace.timePs.map((time, index) => Math.abs(trace.amplitude[index] - waveformAt(SAND, time)))),
  ).toBeLessThan(3);
  expect(reads).toBeLessThanOrEqual(250);
});

const noise = seededRandom(4);
it.each([
  ['a flat line', traceOf(() => 0)],
  ['noise', traceOf(() => 2000 + 200 * noise())],
  [
    'a step with no reflection',
    traceOf((time) => (time < 600 ? 0 : 1500 * Math.exp(-time / 9000) + 4 * noise())),
  ],
  ['brine', traceOf((time) => waveformAt({ ...SAND, permittivity: 79, bulkEc: 20_000 }, time))],
  [
    'only the ringing after a reflection',
    traceOf((time) => waveformAt({ ...SAND, permittivity: 1, bulkEc: 0 }, time), 3000),
  ],
  ['two points', { timePs: [0, 5], amplitude: [0, 1] }],
])('gives a reason and no number for %s', (_what, trace) => {
  expect(analyze(trace, RODS)).toMatchObject({
    travelTimePs: null,
    permittivity: null,
    vwc: null,
    reason: expect.any(String),
  });
});

it.each(['adapter', 'uart'])(
  'through %s: about half a minute, beside the sensor’s own reading; polls and commands get in between',
  async (mode) => {
    const sensor = new AcclimaSensor({ address: '0', soil: steadySoil() });
    const test = await rig({ sensors: [sensor], mode, bus: { interval: '1m' } });
    await test.advance(5000);
    sensor.faults.badWaveformPoints = 2;
    const { data } = await test.ask('capture-waveform', { address: 0 });
    expect(data.durationMs).toBeLessThan(32_000);
    expect(data.sensorReading).toEqual({ permittivity: 12.9, vwc: 24.2 });
    expect(data.analysis.vwc).toBeCloseTo(24.2, -0.2);
    expect(test.published.at(-1)).toMatchObject({ kind: 'waveform', payload: data });

    const full = test.request('capture-waveform', { id: 'full', address: 0, mode: 'full' });
    await test.advance(90_000);
    expect(test.readings).toHaveLength(3);
    const askedMs = test.clock.monotonicMs();
    await test.ask('measure', { address: 0 });
    expect(test.wire.commands.findLast(({ text }) => text === '0MC!').atMs - askedMs).toBeLessThan(250);
    expect(full.replies.at(-1).data.remainingMs).toBeGreaterThan(5 * 60_000);
    await test.ask('cancel', { request: 'full' });
    expect((await test.settle(full.final)).error.code).toBe('cancelled');
  },
);

const shifted = (medium, byPs, fromPs = 0) => traceOf((time) => waveformAt(medium, time - byPs), fromPs);

it.each(MEDIA)('refuses a time offset that the incident edge contradicts: %j', (medium) => {
  const rods = { lengthCm: medium.rodLengthCm, timeOffsetPs: 830 };
  for (const [byPs, fromPs] of [
    [3000, 0],
    [3000, 3000],
    [700, 0],
    [-420, 0],
  ])
    expect(analyze(shifted(medium, byPs, fromPs), rods, 600)).toMatchObject({
      vwc: null,
      reason: expect.stringMatching(/pulse in this trace starts at/),
    });
  expect(analyze(shifted(medium, 0), rods, 600).reason).toBeUndefined();
});

it.each([5, 10, 15].flatMap((lengthCm) => [0, 3000].map((byPs) => [lengthCm, byPs])))(
  'calibrates %i cm rods in air and water, with the pulse %i ps later',
  (lengthCm, byPs) => {
    const inMedium = (permittivity) =>
      shifted({ permittivity, bulkEc: 0, rodLengthCm: 1.04 * lengthCm }, byPs);
    const rods = calibrateRods(inMedium(1), inMedium(80.1), lengthCm, 20);
    expect(rods.lengthCm / lengthCm).toBeCloseTo(1.04, 1);
    expect(Math.abs(rods.timeOffsetPs - 850 - byPs)).toBeLessThan(80);
    expect(Math.abs(analyze(inMedium(13), rods).vwc - 24.3)).toBeLessThan(1.5);
    expect(() => calibrateRods(inMedium(80.1), inMedium(1), lengthCm, 20)).toThrow(/the right way round/);
  },
);

it("takes offset and length from a probe's entry", async () => {
  const sensors = [{ address: '0', timeOffsetPs: 850, rodLength: '10.4cm' }];
  const test = await rig({ sensors: [new AcclimaSensor({ address: '0' })], bus: { sensors } });
  await test.advance(5000);
  const { data } = await test.ask('capture-waveform', { address: 0 });
  expect(data.analysis).toMatchObject({ timeOffsetPs: 850, rodLengthCm: 10.4 });
});
