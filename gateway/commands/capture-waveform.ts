import type { Waveform } from '../../schemas/acclima.js';
import { analyze } from '../acclima/analysis.js';
import { Capture, LAST_POINT_PS, readPoint, TICK_PS } from '../acclima/capture.js';
import { traceOf } from '../acclima/trace.js';
import type { Recorder } from '../bus/recorder.js';
import { measureSensor } from '../polling/measure-sensor.js';
import type { SumsTurn } from '../polling/measure-sums.js';
import { decode } from '../profiles/decode.js';
import type { Sensor } from '../sensors/sensor.js';
import { isoNow } from '../support/clock.js';
import { failedWith, GatewayError } from '../support/errors.js';
import type { Call, Handler } from './command.js';
import { liveSensor } from './target.js';

const capturing = new WeakSet<Sensor>();

export const captureWaveform: Handler<'capture-waveform'> = async (request, call) => {
  const { mode = 'adaptive', startPs = 0, stepPs = TICK_PS } = request;
  const endPs = Math.min(request.endPs ?? LAST_POINT_PS, LAST_POINT_PS);
  if (endPs < startPs)
    throw new GatewayError('invalid-request', `"startPs" must not be after "endPs" or ${LAST_POINT_PS}.`);
  const { sensor, polled } = await liveSensor(call, request);
  const { rods } = sensor;
  if (!rods)
    throw new GatewayError('unsupported', `${sensor.id} is not an Acclima TDR probe, so it has no waveform.`);
  if (capturing.has(sensor))
    throw new GatewayError(
      'busy',
      `A capture of ${sensor.id} is already running. Wait for it, or cancel it.`,
    );

  // Each step is a turn of its own, so polls and commands get in between.
  const step = <T>(job: (recorder: Recorder) => Promise<T>): Promise<T> =>
    polled.bus.run(
      'long',
      async (recorder) => {
        if (!sensor.confirmed) await polled.discovery.expect(recorder, sensor);
        return job(recorder);
      },
      call.signal,
    );
  const unreported = new Map<number, number>();
  const takeUnreported = (): ReturnType<typeof traceOf> => {
    const points = traceOf(unreported);
    unreported.clear();
    return points;
  };
  const read = (timePs: number): Promise<number> =>
    step((recorder) => readPoint(recorder, sensor.address, timePs));
  const capture: Capture = new Capture({ mode, startPs, endPs, stepPs }, rods, read, (timePs, amplitude) => {
    unreported.set(timePs, amplitude);
    call.progress(capture.reads, Math.max(capture.plannedReads, capture.reads + 1), takeUnreported);
  });

  capturing.add(sensor);
  const [time, beganMs] = [isoNow(call.clock), call.clock.monotonicMs()];
  try {
    const trace = await capture.run();
    // The probe may have been swapped in the minutes that a capture takes.
    await step((recorder) => polled.discovery.expect(recorder, sensor));
    return keep(call, sensor, {
      ...sensor.stamp(call.feed.gatewayId),
      time,
      capture: null,
      mode,
      durationMs: Math.round(call.clock.monotonicMs() - beganMs),
      reads: capture.reads,
      analysis: analyze(trace, rods),
      sensorReading: await step((recorder) => ownReading({ recorder, sensor, sums: call.registry.sums })),
      ...trace,
    });
  } finally {
    capturing.delete(sensor);
  }
};

/** What the probe itself makes of the same soil, before any calibration. */
async function ownReading(turn: SumsTurn): Promise<Waveform['sensorReading']> {
  try {
    const { results } = await measureSensor(turn, 'full');
    const { permittivity = null, vwc = null } = decode(turn.sensor, results).values;
    return { permittivity, vwc };
  } catch (error) {
    // A probe that cannot measure is the very case in which its waveform is wanted.
    if (failedWith(error, 'no-response', 'bad-response', 'unsupported')) return null;
    throw error;
  }
}

function keep({ waveforms, feed }: Call, { place }: Sensor, waveform: Waveform): Waveform {
  try {
    waveform.capture = waveforms.add(place.key, waveform);
  } catch {
    // A full disk is reported in `health`, and minutes of capture should still reach whoever asked.
  }
  feed.publish('waveform', waveform.sensor, waveform);
  return waveform;
}
