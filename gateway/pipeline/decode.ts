import type { Flag, Reading } from '../../schemas/payloads.js';
import { type Column, layOut } from '../sensors/layout.js';
import type { Measurement } from '../sensors/measure-sensor.js';
import type { Sensor } from '../sensors/sensor.js';

/** A reading on its way through the pipeline. */
export interface Draft {
  sensor: Sensor;
  wallMs: number;
  raw: string;
  columns: Column[];
  values: Reading['values'];
  flags: Flag[];
}

/** All nines at full width is how SDI-12 sensors of many makers say that a value failed. */
const COMMON_ERROR_CODES = [9_999_999, -9_999_999, -9999];

export function decode({ sensor, results }: Measurement): Draft {
  const { groups } = sensor;
  const draft: Draft = {
    sensor,
    wallMs: results[0]?.wallMs ?? Number.NaN,
    raw: results.map(({ raw }) => raw).join(''),
    columns: [],
    values: {},
    flags: [],
  };
  const layouts = layOut(
    groups,
    results.map(({ values }) => values.length),
  );
  for (const [index, { columns, mismatch }] of layouts.entries()) {
    if (mismatch) {
      const message = `${groups[index]?.command} gave ${columns.length} values where ${groups[index]?.fields?.length} were expected`;
      draft.flags.push({ code: 'count-mismatch', message });
    }
    for (const [at, column] of columns.entries()) {
      const value = results[index]?.values[at] ?? Number.NaN;
      const failed = !Number.isFinite(value) || COMMON_ERROR_CODES.includes(value);
      draft.columns.push(column);
      draft.values[column.key] = failed ? null : value;
      if (failed) draft.flags.push({ field: column.key, code: 'sensor-error' });
    }
  }
  return draft;
}

export function flagOutOfRange(draft: Draft): Draft {
  const outside = draft.columns.filter(({ key, min = -Infinity, max = Infinity }) => {
    const value = draft.values[key];
    return typeof value === 'number' && (value < min || value > max);
  });
  return {
    ...draft,
    flags: [...draft.flags, ...outside.map(({ key }): Flag => ({ field: key, code: 'out-of-range' }))],
  };
}
