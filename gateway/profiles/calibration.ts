import type { Calibration } from '../../schemas/calibration.js';
import { round } from '../support/quantity.js';
import { type Decoded, setValue } from './decode.js';
import { columnOf } from './layout.js';
import { splitKey } from './quantities.js';
import { polynomial, toppVwc } from './water-content.js';

/** METER's equations for the raw counts of a TEROS 11 or 12, in m³/m³. */
const TEROS = {
  'teros-mineral': [-0.6956, 3.879e-4],
  'teros-soilless': [-10.848, 1.302e-2, -5.105e-6, 6.771e-10],
};

/** One value that a calibration sets or adds. */
export interface Formula {
  key: string;
  inputs: string[];
  compute(...inputs: number[]): number;
}

export type GainOffset = Extract<Calibration, { type: 'gain-offset' }>;

export function inFull({ type, field = 'vwc', gain = 1, offset = 0 }: GainOffset): Required<GainOffset> {
  return { type, field, gain, offset };
}

/** What a calibration does for a sensor with these keys; one formula for each depth that has the inputs. */
export function formulasOf(calibration: Calibration, keys: string[]): Formula[] {
  const each = (key: string, [input = '', ...more]: string[], compute: Formula['compute']): Formula[] =>
    keys
      .flatMap((have) => (have === input ? '' : splitKey(have)[0] === input ? splitKey(have)[1] : []))
      .map((suffix) => ({
        key: key + suffix,
        inputs: [input, ...more].map((name) => name + suffix),
        compute,
      }))
      .filter(({ inputs }) => inputs.every((name) => keys.includes(name)));
  const vwc = (input: string, unit: '%' | 'm3/m3', compute: (x: number) => number): Formula[] =>
    each(`vwc${splitKey(input)[1]}`, [input], (x = 0) => round(compute(x) * (unit === '%' ? 1 : 100), 2));

  switch (calibration.type) {
    case 'topp':
      return vwc('permittivity', '%', toppVwc);
    case 'sqrt-linear':
      return vwc(
        'permittivity',
        calibration.unit,
        (x) => calibration.slope * Math.sqrt(x) + calibration.intercept,
      );
    case 'polynomial':
      return vwc(calibration.of ?? 'permittivity', calibration.unit, (x) =>
        polynomial(calibration.coefficients, x),
      );
    case 'teros-mineral':
    case 'teros-soilless':
      return vwc('counts', 'm3/m3', (x) => polynomial(TEROS[calibration.type], x));
    case 'gain-offset': {
      const { field, gain, offset } = inFull(calibration);
      return each(field, [field], (x = 0) => round(gain * x + offset, 6));
    }
    case 'ec25': {
      const perDegree = (calibration.percentPerDegree ?? 2) / 100;
      const at25 = (ec = 0, temperature = 0): number => round(ec / (1 + perDegree * (temperature - 25)), 1);
      return ['bulk_ec', 'pore_ec'].flatMap((key) => each(`${key}_at25`, [key, 'temperature'], at25));
    }
  }
}

/** With its numbers, so that an old reading still tells how it was made after the file has changed. */
export function describeCalibration({ type, ...settings }: Calibration): string {
  const details = Object.entries(settings).map(([key, value]) => `${key}=${value}`);
  return details.length > 0 ? `${type}(${details.join(' ')})` : type;
}

/** Applies calibrations in order. */
export function calibrate(given: Decoded, calibrations: Calibration[]): Decoded {
  if (calibrations.length === 0) return given;
  const decoded = { columns: [...given.columns], values: { ...given.values }, flags: [...given.flags] };
  const applied: string[] = [];
  for (const calibration of calibrations) {
    const formulas = formulasOf(calibration, Object.keys(decoded.values));
    for (const { key, inputs, compute } of formulas)
      setValue(
        decoded,
        columnOf({ key }),
        compute(...inputs.map((input) => decoded.values[input] ?? Number.NaN)),
      );
    if (formulas.length > 0) applied.push(describeCalibration(calibration));
    else
      decoded.flags.push({
        code: 'not-calibrated',
        message: `this reading has no value that the ${calibration.type} calibration can use`,
      });
  }
  return applied.length > 0 ? { ...decoded, calibration: applied.join('; ') } : decoded;
}

/** Soil with this permittivity holds about 23 % of water, and few soils differ by half. */
const MOIST = { permittivity: 12, counts: 2400, vwc: 22.6, least: 8, most: 60 };

/** Where calibrations give a water content that no moist soil has. */
export function calibrationWarning(calibrations: Calibration[]): string | undefined {
  const { permittivity, counts, vwc } = MOIST;
  const given = calibrate({ columns: [], values: { permittivity, counts, vwc }, flags: [] }, calibrations)
    .values.vwc;
  if (typeof given === 'number' && given >= MOIST.least && given <= MOIST.most) return undefined;
  return `gives ${given} % at a permittivity of ${permittivity}, where soil holds about 23 %. Check its numbers, and whether its unit is % or m3/m3.`;
}
