import type { Recorder } from '../bus/recorder.js';
import { calibrate } from '../profiles/calibration.js';
import { type Decoded, decode, type GroupResult } from '../profiles/decode.js';
import { splitKey } from '../profiles/quantities.js';
import type { Sensor } from '../sensors/sensor.js';
import { sameProbe } from '../sensors/site.js';
import { GatewayError } from '../support/errors.js';

/** Two readings that are each this near a third are within 1 point of water, and 1 °C, of each other. */
const NEAR = 0.5;
/** For values of any other kind, which may well be water as a fraction. */
const NEAR_SHARE = 0.02;

const isWater = (key: string): boolean => splitKey(key)[0] === 'vwc';

function readsAlike({ columns, values }: Decoded, proven: Decoded['values']): boolean {
  const hasWater = columns.some(({ key }) => isWater(key));
  const isNear = ({ key, unit }: Decoded['columns'][number]): boolean => {
    const [now, then] = [values[key], proven[key]];
    if (typeof now !== 'number' || typeof then !== 'number') return now === then;
    const [gap, size] = [Math.abs(now - then), Math.max(Math.abs(now), Math.abs(then))];
    if (isWater(key) || unit === '°C') return gap <= NEAR;
    // Beside water, only a value that halves or doubles tells anything more: EC is never still.
    return gap <= (hasWater ? Math.max(1, size / 2) : Math.min(NEAR, NEAR_SHARE * size));
  };
  return columns.length === Object.keys(proven).length && columns.every(isNear);
}

/**
 * Data carry no serial number, and reading it takes a third of a second. So it is read after a measurement
 * that differs from the last one which was proven in this way.
 */
export async function requireSameProbe(
  recorder: Recorder,
  sensor: Sensor,
  results: GroupResult[],
): Promise<void> {
  const { behaviour, address } = sensor;
  const decoded = calibrate(decode(sensor, results), sensor.calibrations);
  if (behaviour.provenValues && readsAlike(decoded, behaviour.provenValues)) return;
  if (!sameProbe(await recorder.identify(address, sensor.identity), sensor.identity))
    throw new GatewayError(
      'no-response',
      `Another sensor has taken the place of ${sensor.id} at address ${address}.`,
    );
  behaviour.provenValues = decoded.values;
  behaviour.identifiedMs = recorder.clock.monotonicMs();
}
