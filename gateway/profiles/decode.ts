import type { Flag, Reading } from '../../schemas/payloads.js';
import type { Profile } from '../../schemas/profile.js';
import type { Measured } from '../bus/measurement.js';
import { round } from '../support/quantity.js';
import { type Column, derivedFrom, type Group, layOut } from './layout.js';
import { polynomial } from './water-content.js';

/** A measurement's values under their keys, in the gateway's units. */
export interface Decoded {
  columns: Column[];
  values: Reading['values'];
  flags: Flag[];
  calibration?: string;
}

/** What one measurement command gave. Where it gave nothing, `noData` says why, and each value is NaN. */
export type GroupResult = Measured & { noData?: string; sumIncomplete?: boolean };

/** How SDI-12 sensors of many makers say that a value failed. */
const COMMON_ERROR_CODES = [9_999_999, -9_999_999, -9999].map((value) => ({ value }));

type ErrorCode = Partial<NonNullable<Profile['errorCodes']>[number]>;

/** The common ones hold unless the sensor's own profile lists its codes. */
export function errorCodesOf(profile: Profile | undefined, makerProfiles: Profile[]): ErrorCode[] {
  const makers = makerProfiles.flatMap(({ errorCodes = [] }) => errorCodes);
  return profile?.errorCodes ? [...profile.errorCodes, ...makers] : [...makers, ...COMMON_ERROR_CODES];
}

function covers({ value, below = Infinity, above = -Infinity }: ErrorCode, sent: number): boolean {
  return value === undefined ? sent < below && sent > above : sent === value;
}

const SUM_INCOMPLETE =
  'the sensor was reset by a reading that did not arrive, so some of the sum may be missing';

/** `results` has one item for each group. */
export function decode(
  { groups, profile, errorCodes }: { groups: Group[]; profile?: Profile; errorCodes: ErrorCode[] },
  results: GroupResult[],
): Decoded {
  const decoded: Decoded = { columns: [], values: {}, flags: [] };
  const layouts = layOut(
    groups,
    results.map(({ values }) => values.length),
  );
  for (const [index, { columns, mismatch }] of layouts.entries()) {
    const noData = results[index]?.noData;
    if (noData && columns.length === 0) decoded.flags.push({ code: 'no-data', message: noData });
    else if (mismatch) {
      const message = `${groups[index]?.command} gave ${columns.length} values where ${groups[index]?.fields?.length} were expected`;
      decoded.flags.push({ code: 'count-mismatch', message });
    }
    for (const [at, column] of columns.entries()) {
      if (column.omit) continue;
      const sent = results[index]?.values[at] ?? Number.NaN;
      const failed = errorCodes.find((code) => covers(code, sent));
      const { scale, offset } = column;
      // Twelve digits drop the residue of binary arithmetic: 0.07 × 100 is 7.
      const value =
        scale === undefined && offset === undefined
          ? sent
          : Number((sent * (scale ?? 1) + (offset ?? 0)).toPrecision(12));
      const message = noData ?? failed?.meaning;
      setValue(
        decoded,
        column,
        failed ? Number.NaN : column.decimals === undefined ? value : round(value, column.decimals),
        {
          code: noData ? 'no-data' : 'sensor-error',
          ...(message && { message }),
        },
      );
    }
  }
  if (results.some(({ sumIncomplete }) => sumIncomplete)) {
    const sums = decoded.columns.filter(({ resets }) => resets);
    const flag = { code: 'sum-incomplete', message: SUM_INCOMPLETE } as const;
    decoded.flags.push(...sums.map(({ key }) => ({ field: key, ...flag })));
    // Where the values have no names, it is not known which is the sum.
    if (sums.length === 0 && decoded.columns.some(({ key }) => key.startsWith('value_')))
      decoded.flags.push(flag);
  }
  for (const column of derivedFrom(decoded.columns, profile?.derived)) {
    const value = polynomial(column.polynomial, decoded.values[column.from] ?? Number.NaN);
    setValue(decoded, column, round(column.squared ? value ** 2 : value, column.decimals ?? 2));
  }
  return decoded;
}

/** Adds or replaces a value. Anything but a finite number becomes `null` with a flag, and so does what is derived from it. */
export function setValue(
  decoded: Decoded,
  column: Column,
  value: number,
  doubt: Flag = { code: 'sensor-error' },
): void {
  const { key } = column;
  if (!Object.hasOwn(decoded.values, key)) decoded.columns.push(column);
  decoded.values[key] = Number.isFinite(value) ? value : null;
  decoded.flags = decoded.flags.filter(({ field }) => field !== key);
  if (!Number.isFinite(value)) decoded.flags.push({ field: key, ...doubt });
}
