import { round } from '../support/quantity.js';
import { flagAgainst } from '../zones/zone.js';
import type { Replay } from './replay.js';

const DAY_MS = 86_400_000;
const SHOWN_SPELLS = 3;

interface Doubt {
  readings: number;
  spells: { from: string; to: string }[];
  advice: string;
}

/** The season in a few lines. */
export function summarize(replay: Replay, dayOf: (time: string) => string): string[] {
  const { series, times } = replay.file;
  const doubts = new Map<string, Doubt>();
  const spentMs = { ok: 0, dry: 0, unknown: 0 };
  const note = (subject: string, time: string, message = ''): void => {
    const doubt = doubts.get(subject) ?? {
      readings: 0,
      spells: [],
      advice: message.replace(/^The reading before.*?\. /, ''),
    };
    const spell = doubt.spells.at(-1);
    if (spell && Date.parse(time) - Date.parse(spell.to) <= 2 * DAY_MS) spell.to = time;
    else doubt.spells.push({ from: time, to: time });
    doubt.readings++;
    doubts.set(subject, doubt);
  };
  const silentMs = series.map(() => 0);
  let [row, unloggedMs] = [0, 0];
  for (const { time, readings, zone } of replay.rows()) {
    for (const [index, reading] of readings.entries()) {
      const [flag, probe] = [flagAgainst(reading?.flags ?? [], 'vwc'), `${series[index]?.depthCm} cm`];
      if (flag) note(`${probe}, ${flag.code}`, time, flag.message);
      if (reading?.falseRises.length) note(`${probe}, a rise that was gone at the next reading`, time);
    }
    const gapMs = (times[row + 1] ?? Date.parse(time)) - Date.parse(time);
    const coveredMs = Math.min(gapMs, 2.5 * replay.intervalMs);
    spentMs[zone.status] += coveredMs;
    spentMs.unknown += gapMs - coveredMs;
    unloggedMs += gapMs - coveredMs;
    for (const index of series.keys())
      if (replay.isSilent(index)) silentMs[index] = (silentMs[index] ?? 0) + coveredMs;
    row++;
  }

  const { wettings, past } = replay.zone.season;
  const largest = wettings.toSorted((a, b) => b.mm - a.mm)[0];
  const days = (ms: number): number => round(ms / DAY_MS, 1);
  const period = (from: string, to: string): string => [...new Set([dayOf(from), dayOf(to)])].join(' to ');
  const [first = '', last = ''] = [times[0], times.at(-1)].map((ms) => new Date(ms ?? 0).toISOString());
  const gaps = [
    { what: 'no rows', ms: unloggedMs },
    ...series.map(({ depthCm }, index) => ({ what: `no values at ${depthCm} cm`, ms: silentMs[index] ?? 0 })),
  ].flatMap(({ what, ms }) => (days(ms) > 0 ? `${days(ms)} with ${what}` : []));
  return [
    `${times.length} rows, ${period(first, last)}. Probes at ${series.map(({ depthCm }) => depthCm).join(', ')} cm; the zone has ${replay.zone.probes.map(({ depthCm }) => depthCm).join(', ')} cm.`,
    doubts.size === 0 ? 'Doubtful probes: none.' : 'Doubtful probes:',
    ...[...doubts].map(([subject, { readings, spells, advice }]) => {
      const when = spells.slice(0, SHOWN_SPELLS).map(({ from, to }) => period(from, to));
      const more = spells.length > SHOWN_SPELLS ? ` and ${spells.length - SHOWN_SPELLS} more` : '';
      return `  ${subject}: ${readings} reading${readings === 1 ? '' : 's'}, ${when.join(', ')}${more}. ${advice}`.trimEnd();
    }),
    largest
      ? `Wettings: ${wettings.length}, ${Math.round(wettings.reduce((sum, { mm }) => sum + mm, 0))} mm in all. The largest was ${largest.mm} mm on ${dayOf(largest.time)}, and reached ${largest.depthCm} cm.`
      : 'Wettings: none.',
    `Days dry: ${days(spentMs.dry)}. With enough water: ${days(spentMs.ok)}. Unknown: ${days(spentMs.unknown)}.`,
    ...(gaps.length > 0 ? [`Gaps, in days: ${gaps.join('; ')}.`] : []),
    past.suggestedFieldCapacity === null
      ? 'Suggested field capacity: none. It takes four thorough wettings, after which the soil drains freely for two days.'
      : `Suggested field capacity: ${past.suggestedFieldCapacity} %.`,
  ];
}
