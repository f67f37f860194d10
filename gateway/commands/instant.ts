import { GatewayError } from '../support/errors.js';

/** As milliseconds, a smaller number would fall in 1973 or before, so it is taken as seconds. */
const LEAST_MILLISECONDS = 1e11;

/** A time from a request, in milliseconds since 1970. */
export function instantMs(key: string, value: string | number | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'number') return value < LEAST_MILLISECONDS ? value * 1000 : value;
  const ms = Date.parse(value);
  // `Date` would roll 30 February over into March.
  const day = value.slice(0, 10);
  if (Number.isNaN(ms) || !new Date(day).toISOString().startsWith(day)) {
    throw new GatewayError(
      'invalid-request',
      `"${key}" is not a real date and time. Write it like 2026-06-01T12:00:00Z.`,
    );
  }
  return ms;
}
