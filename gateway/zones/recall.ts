import type { ReadingReader } from '../store/reading-reader.js';
import { HOUR_MS, KEPT_HOURS } from './hours.js';
import { flagAgainst, instrumentOf, type Zone } from './zone.js';

export interface Past {
  reader: ReadingReader;
  /** The keys under which a sensor's readings are stored. */
  placesOf(sensor: string): string[];
  /** Lets the buses have their turn. Rejects when the work is no longer wanted. */
  pause(): Promise<void>;
}

/** Gives a zone its past from the store: the first reading of each hour, as it would have taken them live. */
export async function recall(zone: Zone, nowMs: number, { reader, placesOf, pause }: Past): Promise<void> {
  const { probes } = zone;
  const firstHour = Math.floor(nowMs / HOUR_MS) - KEPT_HOURS;
  const times = new Float64Array(KEPT_HOURS + 1).fill(Infinity);
  const columns: Float64Array[] = [];
  const instruments: string[][] = [];
  for (const { sensor, field } of probes) {
    const column = new Float64Array(KEPT_HOURS + 1).fill(Number.NaN);
    const own: string[] = [];
    for (const samples of reader.firstOfEach(HOUR_MS, placesOf(sensor), firstHour * HOUR_MS, nowMs)) {
      for (const { timeMs, head, fields, values, flags } of samples) {
        const at = Math.floor(timeMs / HOUR_MS) - firstHour;
        const hasTrueTime = flags.every(
          ({ code }) => !code.startsWith('clock-') || code === 'clock-corrected',
        );
        if (flagAgainst(flags, field) || !hasTrueTime) continue;
        column[at] = values[fields.findIndex(({ key }) => key === field)] ?? Number.NaN;
        own[at] = instrumentOf(head);
        times[at] = Math.min(times[at] ?? Infinity, timeMs);
      }
      await pause();
    }
    columns.push(column);
    instruments.push(own);
  }
  for (const [at, atMs] of times.entries()) {
    if (atMs === Infinity) continue;
    const levels = probes.map(({ depthCm, fieldCapacity, refillPoint }, index) => ({
      depthCm: depthCm ?? Number.NaN,
      vwc: columns[index]?.[at] ?? Number.NaN,
      fieldCapacity,
      refillPoint,
      instrument: instruments[index]?.[at] ?? '',
    }));
    if (levels.every(({ vwc, depthCm }) => !Number.isNaN(vwc + depthCm))) zone.remember(atMs, levels);
    if (at % 500 === 0) await pause();
  }
}
