import { calibrate, calibrationWarning } from '../profiles/calibration.js';
import { decode } from '../profiles/decode.js';
import { parseValues } from '../sdi12/replies.js';
import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { storedSensor } from './target.js';

export const previewCalibration: Handler<'preview-calibration'> = (request, call) => {
  const sensor = storedSensor(call, request);
  const sent = parseValues(call.feed.current('state', sensor.id)?.raw ?? '') ?? [];
  const counts = sensor.groups.map(({ command }) => sensor.probe.counts[command] ?? 0);
  if (sent.length === 0 || sent.length !== counts.reduce((sum, count) => sum + count))
    throw new GatewayError(
      'no-response',
      `${sensor.id} has no complete reading to try it on. Measure it first.`,
    );
  const plain = decode(
    sensor,
    counts.map((count) => ({ raw: '', values: sent.splice(0, count), wallMs: 0 })),
  );
  const calibrations = [request.calibration].flat();
  const { values, flags } = calibrate(plain, calibrations);
  const odd = calibrationWarning(calibrations);
  const unfit = flags.find(({ code }) => code === 'not-calibrated');
  const warning = unfit ? `It would not apply: ${unfit.message}.` : odd && `This calibration ${odd}`;
  return { uncalibrated: plain.values, calibrated: values, warning };
};
