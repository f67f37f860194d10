import type { DataOf } from '../../schemas/commands.js';
import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { instantMs } from './instant.js';
import { placesInHistory } from './target.js';

/** Past this, a reply would take seconds to make and to send. */
const MOST_NUMBERS = 300_000;

/** For each step, of one value. */
interface Totals {
  count: Uint32Array;
  sum: Float64Array;
  min: Float64Array;
  max: Float64Array;
}

export const trend: Handler<'trend'> = async (request, call) => {
  const places =
    (request.sensor ?? request.address) === undefined ? undefined : placesInHistory(call, request);
  if (!places)
    throw new GatewayError('invalid-request', 'The request names no sensor. Add "sensor" or "address".');
  const toMs = instantMs('to', request.to) ?? call.clock.wallMs();
  const fromMs = instantMs('from', request.from) ?? toMs - 86_400_000;
  if (!(fromMs < toMs && toMs < 8e15 && fromMs > -8e15))
    throw new GatewayError('invalid-request', '"from" must be before "to".');
  const { points = 300 } = request;
  const stepMs = Math.ceil((toMs - fromMs) / points);

  const totals = new Map<string, Totals>();
  const totalsOf = (key: string): Totals => {
    if (3 * points * (totals.size + 1) > MOST_NUMBERS)
      throw new GatewayError(
        'invalid-request',
        'This sensor has too many values for so many "points". Ask for fewer.',
      );
    const filled = (value: number): Float64Array => new Float64Array(points).fill(value);
    const fresh = {
      count: new Uint32Array(points),
      sum: filled(0),
      min: filled(Infinity),
      max: filled(-Infinity),
    };
    totals.set(key, fresh);
    return fresh;
  };
  const used = new Set<number>();
  for (const samples of call.reader.byTime(places, fromMs, toMs)) {
    for (const { timeMs, fields, values, flags } of samples) {
      const step = Math.floor((timeMs - fromMs) / stepMs);
      if (step < 0 || step >= points) continue;
      used.add(step);
      fields.forEach(({ key }, index) => {
        const { count, sum, min, max } = totals.get(key) ?? totalsOf(key);
        const value = values[index];
        // Frozen soil or a probe in air would be drawn as a drought.
        if (typeof value !== 'number' || flags.some(({ field }) => field === key)) return;
        count[step] = (count[step] ?? 0) + 1;
        sum[step] = (sum[step] ?? 0) + value;
        min[step] = Math.min(min[step] ?? value, value);
        max[step] = Math.max(max[step] ?? value, value);
      });
    }
    await call.pause();
  }
  const steps = [...used].sort((a, b) => a - b);
  const fields: DataOf<'trend'>['fields'] = {};
  for (const [key, { count, sum, min, max }] of totals) {
    const each = (value: (step: number) => number | undefined): (number | null)[] =>
      steps.map((step) => (count[step] ? (value(step) ?? null) : null));
    fields[key] = {
      mean: each((step) => Number(((sum[step] ?? 0) / (count[step] ?? 1)).toPrecision(6))),
      min: each((step) => min[step]),
      max: each((step) => max[step]),
    };
  }
  return { stepMs, timeMs: steps.map((step) => Math.round(fromMs + (step + 0.5) * stepMs)), fields };
};
