import type { Measurement } from '../polling/measure-sensor.js';
import { calibrate } from '../profiles/calibration.js';
import { type Decoded, decode } from '../profiles/decode.js';
import type { Sensor } from '../sensors/sensor.js';

/** A reading on its way through the pipeline. */
export interface Draft extends Decoded {
  sensor: Sensor;
  wallMs: number;
  monotonicMs?: number;
  raw: string;
}

export function decoded({ sensor, results }: Measurement): Draft {
  const raw = results.map((result) => result.raw).join('');
  const { wallMs = Number.NaN, monotonicMs } = results[0] ?? {};
  return { sensor, wallMs, monotonicMs, raw, ...decode(sensor, results) };
}

export function calibrated(draft: Draft): Draft {
  return { ...draft, ...calibrate(draft, draft.sensor.calibrations) };
}
