import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DataOf } from '../../../schemas/commands.js';
import type { Line } from './chart.js';
import { DAY_MS, HOUR_MS } from './format.js';
import type { Gateway } from './model.js';

const SPANS = { Hour: HOUR_MS, Day: DAY_MS, Week: 7 * DAY_MS, Month: 30 * DAY_MS, Year: 365 * DAY_MS };
type SpanName = keyof typeof SPANS;

export interface Range {
  fromMs: number;
  toMs: number;
  reachesNow: boolean;
  /** Changes when it is time to load again. */
  key: string;
  picker: JSX.Element;
}

const dateOf = (ms: number): string =>
  new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

/** The time that a chart shows: the last while, or from one date to another. */
export function useRange(gateway: Gateway, usual: SpanName): Range {
  const [choice, setChoice] = useState<SpanName | { from: string; to: string }>(usual);
  const [presses, setPresses] = useState(0);
  const { nowMs } = gateway;
  const [fromMs, toMs] =
    typeof choice === 'string'
      ? [nowMs - SPANS[choice], nowMs]
      : [Date.parse(`${choice.from}T00:00`), Math.min(nowMs, Date.parse(`${choice.to}T23:59:59`))];
  const dates = typeof choice === 'string' ? { from: dateOf(fromMs), to: dateOf(toMs) } : choice;
  const dateField = (label: string, end: 'from' | 'to'): JSX.Element => (
    <label class="inline">
      {label}
      <input
        key={presses}
        type="date"
        defaultValue={dates[end]}
        max={dateOf(nowMs)}
        onChange={({ currentTarget: { value } }) => {
          // A year that is being typed passes through 0002, 0020 and 0202.
          if (value < '1990') return;
          const [from = value, to = value] = Object.values({ ...dates, [end]: value }).sort();
          setChoice({ from, to });
        }}
      />
    </label>
  );
  const refresh = toMs === nowMs ? Math.floor(nowMs / Math.max(10_000, (toMs - fromMs) / 1000)) : 0;
  return {
    fromMs,
    toMs: Math.max(toMs, fromMs + 1),
    reachesNow: toMs === nowMs,
    key: `${JSON.stringify(choice)} ${refresh} ${gateway.online}`,
    picker: (
      <div class="row">
        <div class="segments">
          {(Object.keys(SPANS) as SpanName[]).map((name) => (
            <button
              key={name}
              type="button"
              aria-pressed={name === choice}
              onClick={() => {
                setChoice(name);
                setPresses(presses + 1);
              }}
            >
              {name}
            </button>
          ))}
        </div>
        {dateField('From', 'from')}
        {dateField('to', 'to')}
      </div>
    ),
  };
}

/** A hole much wider than the usual spacing stays a hole, so that an outage is not drawn as data. */
export function lineThrough(
  { timeMs, stepMs }: Pick<DataOf<'trend'>, 'timeMs' | 'stepMs'>,
  values: (number | null)[],
  intervalMs: number,
  { scale, offset } = { scale: 1, offset: 0 },
): Pick<Line, 'x' | 'y'> {
  const line: Pick<Line, 'x' | 'y'> = { x: [], y: [] };
  const gapBefore = (index: number): number => (timeMs[index] ?? 0) - (timeMs[index - 1] ?? Number.NaN) || 0;
  for (const [index, ms] of timeMs.entries()) {
    if (gapBefore(index) > 3 * Math.max(stepMs, intervalMs, gapBefore(index - 1), gapBefore(index + 1))) {
      line.x.push((ms - stepMs) / 1000);
      line.y.push(null);
    }
    const value = values[index] ?? null;
    line.x.push(ms / 1000);
    line.y.push(value === null ? null : value * scale + offset);
  }
  return line;
}
