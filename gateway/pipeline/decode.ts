import type { Flag, Reading } from '../../schemas/payloads.js';
import type { Measurement } from '../polling/measure-sensor.js';
import { type Column, derivedFrom, layOut } from '../profiles/layout.js';
import { polynomial } from '../profiles/water-content.js';
import type { Sensor } from '../sensors/sensor.js';
import { round } from '../support/quantity.js';

/** A reading on its way through the pipeline. */
export interface Draft {
  sensor: Sensor;
  wallMs: number;
  raw: string;
  columns: Column[];
  values: Reading['values'];
  flags: Flag[];
  calibration?: string;
}

/** For a sensor whose profile names none: how SDI-12 sensors of many makers say that a value failed. */
const COMMON_ERROR_CODES = [9_999_999, -9_999_999, -9999].map((value) => ({
  value,
  meaning: `error code ${value}`,
}));

/** Names the values and brings them to the gateway's units. */
export function decode({ sensor, results }: Measurement): Draft {
  const { groups, profile } = sensor;
  const errorCodes = profile?.errorCodes ?? COMMON_ERROR_CODES;
  const raw = results.map((result) => result.raw).join('');
  const draft: Draft = {
    sensor,
    wallMs: results[0]?.wallMs ?? Number.NaN,
    raw,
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
      if (column.omit) continue;
      const sent = results[index]?.values[at] ?? Number.NaN;
      const failed = errorCodes.find(({ value }) => value === sent);
      const { scale, offset } = column;
      // Twelve digits drop the residue of binary arithmetic: 0.07 × 100 is 7.
      const value =
        scale === undefined && offset === undefined
          ? sent
          : Number((sent * (scale ?? 1) + (offset ?? 0)).toPrecision(12));
      setValue(draft, column, failed ? Number.NaN : value, profile?.errorCodes && failed?.meaning);
    }
  }
  for (const column of derivedFrom(draft.columns, profile?.derived)) {
    const value = polynomial(column.polynomial, draft.values[column.from] ?? Number.NaN);
    setValue(draft, column, round(column.squared ? value ** 2 : value, column.decimals ?? 2));
  }
  return draft;
}

/** Adds or replaces a value. Anything but a finite number becomes `null` with a flag, and so does what is derived from it. */
export function setValue(draft: Draft, column: Column, value: number, meaning?: string): void {
  const { key } = column;
  if (!Object.hasOwn(draft.values, key)) draft.columns.push(column);
  draft.values[key] = Number.isFinite(value) ? value : null;
  draft.flags = draft.flags.filter(({ field }) => field !== key);
  if (!Number.isFinite(value))
    draft.flags.push({ field: key, code: 'sensor-error', ...(meaning && { message: meaning }) });
}
