import { describeCalibration, formulasOf } from '../profiles/calibration.js';
import { columnOf } from '../profiles/layout.js';
import { type Draft, setValue } from './decode.js';

/** Applies the sensor's calibrations in order. `raw` is never touched. */
export function calibrate(given: Draft): Draft {
  const { calibrations } = given.sensor;
  if (calibrations.length === 0) return given;
  const draft = {
    ...given,
    columns: [...given.columns],
    values: { ...given.values },
    flags: [...given.flags],
  };
  const applied: string[] = [];
  for (const calibration of calibrations) {
    const formulas = formulasOf(calibration, Object.keys(draft.values));
    for (const { key, inputs, compute } of formulas) {
      setValue(
        draft,
        columnOf({ key }),
        compute(...inputs.map((input) => draft.values[input] ?? Number.NaN)),
      );
    }
    if (formulas.length > 0) applied.push(describeCalibration(calibration));
    else
      draft.flags.push({
        code: 'not-calibrated',
        message: `this reading has no value that the ${calibration.type} calibration can use`,
      });
  }
  return applied.length > 0 ? { ...draft, calibration: applied.join('; ') } : draft;
}
