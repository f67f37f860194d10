import type { DataOf } from '../../schemas/commands.js';
import type { Reading } from '../../schemas/payloads.js';
import { sleep } from '../support/clock.js';
import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { instantMs } from './instant.js';
import { placesInHistory } from './target.js';

/** A step rests on this many evenly spaced readings at most, so a year costs no more than a week. */
const SAMPLES_A_STEP = 24;

export const trend: Handler<'trend'> = async (request, call) => {
  const places =
    (request.sensor ?? request.address) === undefined ? undefined : placesInHistory(call, request);
  if (!places)
    throw new GatewayError('invalid-request', 'The request names no sensor. Add "sensor" or "address".');
  const toMs = instantMs('to', request.to) ?? call.clock.wallMs();
  const fromMs = instantMs('from', request.from) ?? toMs - 86_400_000;
  if (!(fromMs < toMs && toMs < 8e15 && fromMs > -8e15))
    throw new GatewayError('invalid-request', '"from" must be before "to".');
  const stepMs = Math.ceil((toMs - fromMs) / (request.points ?? 300));

  const steps = new Map<number, Reading['values'][]>();
  let count = 0;
  for (const { time, values, flags } of call.reader.sample(places, fromMs, toMs, stepMs / SAMPLES_A_STEP)) {
    const step = Math.floor((Date.parse(time) - fromMs) / stepMs);
    // Frozen soil or a probe in air would be drawn as a drought.
    const sound = {
      ...values,
      ...Object.fromEntries(flags.flatMap(({ field }) => (field ? [[field, null]] : []))),
    };
    steps.set(step, [...(steps.get(step) ?? []), sound]);
    // Lets the buses have their turn.
    if (++count % 500 === 0) await sleep(call.clock, 0, call.signal);
  }
  const ordered = [...steps].sort(([a], [b]) => a - b);
  const keys = new Set(ordered.flatMap(([, rows]) => rows.flatMap((row) => Object.keys(row))));
  const fields: DataOf<'trend'>['fields'] = {};
  for (const key of keys) {
    const columns = ordered.map(([, rows]) =>
      rows.map((row) => row[key]).filter((value) => typeof value === 'number'),
    );
    const each = (reduce: (values: number[]) => number): (number | null)[] =>
      columns.map((values) => (values.length > 0 ? reduce(values) : null));
    fields[key] = {
      mean: each((values) =>
        Number((values.reduce((sum, value) => sum + value) / values.length).toPrecision(6)),
      ),
      min: each((values) => Math.min(...values)),
      max: each((values) => Math.max(...values)),
    };
  }
  return { stepMs, timeMs: ordered.map(([step]) => Math.round(fromMs + (step + 0.5) * stepMs)), fields };
};
