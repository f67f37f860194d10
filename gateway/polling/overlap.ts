import { EmptyData, finishMeasurement, type Started, startMeasurement } from '../bus/measurement.js';
import type { Recorder } from '../bus/recorder.js';
import { measurementSpec, startCommand } from '../sdi12/commands.js';
import { CHARACTER_MS } from '../sdi12/timing.js';
import type { Sensor } from '../sensors/sensor.js';
import { sleep } from '../support/clock.js';
import { failedWith } from '../support/errors.js';
import { LONGEST_HELD_S, type Measurement } from './measure-sensor.js';
import { requireSameProbe } from './same-probe.js';

/** Break, D command, turnaround, address, CRC and CRLF, in character times. */
const PAGE_OVERHEAD_CHARACTERS = 14;

interface Draw {
  currentMa: number;
  readyMs: number;
}

function fitsBudget(running: Draw[], sensor: Sensor, budgetMa: number, nowMs: number): boolean {
  const drawing = running.filter(({ readyMs }) => readyMs > nowMs);
  return drawing.reduce((sum, draw) => sum + draw.currentMa, sensor.currentMa) <= budgetMa;
}

function commandOf(sensor: Sensor): string {
  return sensor.groups[0]?.command ?? 'M';
}

function leavesBusByItself(sensor: Sensor): boolean {
  const command = commandOf(sensor);
  return (
    command.startsWith('C') && (sensor.behaviour.announced.get(`${command}!`)?.seconds ?? 0) > LONGEST_HELD_S
  );
}

/**
 * The sensors of a round that should measure concurrently. Often none: a concurrent measurement takes
 * its whole announced time, where a service request ends a single one early.
 */
export function chooseOverlapping(sensors: Sensor[], budgetMa: number | undefined, nowMs: number): Sensor[] {
  if (budgetMa === undefined) return [];
  const able = sensors.filter(
    (sensor) =>
      sensor.groups.length === 1 &&
      /^[MC]/.test(commandOf(sensor)) &&
      !leavesBusByItself(sensor) &&
      sensor.profile?.concurrent !== false &&
      sensor.settings.crc !== false &&
      !sensor.hasSums &&
      sensor.currentMa <= budgetMa &&
      sensor.behaviour.overlaps(nowMs),
  );
  const aloneMs = able.reduce(
    (sum, { behaviour }) => sum + (behaviour.timing?.startMs ?? 0) + (behaviour.timing?.finishMs ?? 0),
    0,
  );
  return able.length > 1 && estimateOverlappedMs(able, budgetMa) < aloneMs ? able : [];
}

/** Plays `measureOverlapped` through with each sensor's last timing. */
function estimateOverlappedMs(sensors: Sensor[], budgetMa: number): number {
  const pending = [...sensors];
  const running: (Draw & { readMs: number })[] = [];
  let nowMs = 0;
  while (pending.length > 0 || running.length > 0) {
    const [next] = pending;
    if (next && fitsBudget(running, next, budgetMa, nowMs)) {
      pending.shift();
      const { startMs = 0, finishMs = 0, characters = 0 } = next.behaviour.timing ?? {};
      const seconds = next.behaviour.announced.get(`${commandOf(next)}!`)?.seconds ?? 1;
      const readMs = Math.min(finishMs, (characters + PAGE_OVERHEAD_CHARACTERS) * CHARACTER_MS);
      nowMs += startMs;
      running.push({ currentMa: next.currentMa, readyMs: nowMs + seconds * 1000, readMs });
    } else {
      const first = takeFirstReady(running);
      nowMs = Math.max(nowMs, first?.readyMs ?? 0) + (first?.readMs ?? 0);
    }
  }
  return nowMs;
}

function takeFirstReady<T extends Draw>(running: T[]): T | undefined {
  return running.sort((a, b) => a.readyMs - b.readyMs).shift();
}

export interface OverlapOutcomes {
  measured(measurement: Measurement): void;
  /** `unable`: it behaved like a sensor that cannot measure concurrently. */
  failed(sensor: Sensor, unable: boolean): void;
  isHere(sensor: Sensor): boolean;
  /** True when another job should have the bus. Those under way are finished, and the rest stay in `pending`. */
  shouldYield(): boolean;
}

/** Takes sensors from `pending` and keeps as many measuring as the budget allows (§4.4.7). */
export async function measureOverlapped(
  recorder: Recorder,
  pending: Sensor[],
  budgetMa: number,
  outcomes: OverlapOutcomes,
): Promise<void> {
  const deliveries: Promise<void>[] = [];
  // A turn of the event loop later, so that the next command is on the wire while the disk commits.
  const measured = (measurement: Measurement): void =>
    void deliveries.push(sleep(recorder.clock, 0).then(() => outcomes.measured(measurement)));
  await keepMeasuring(recorder, pending, budgetMa, { ...outcomes, measured }).finally(() =>
    Promise.all(deliveries),
  );
}

async function keepMeasuring(
  recorder: Recorder,
  pending: Sensor[],
  budgetMa: number,
  outcomes: OverlapOutcomes,
): Promise<void> {
  const running: (Draw & { sensor: Sensor; started: Started })[] = [];
  let collected = false;
  const attempt = async (sensor: Sensor, step: () => Promise<void>): Promise<void> => {
    try {
      await step();
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response')) throw error;
      outcomes.failed(sensor, error instanceof EmptyData || error.code === 'no-response');
    }
  };
  for (;;) {
    const next = collected && outcomes.shouldYield() ? undefined : pending[0];
    if (next && fitsBudget(running, next, budgetMa, recorder.clock.monotonicMs())) {
      pending.shift();
      if (!outcomes.isHere(next)) continue;
      await attempt(next, async () => {
        const started = await start(recorder, next);
        running.push({ sensor: next, started, currentMa: next.currentMa, readyMs: started.readyMs });
      });
      continue;
    }
    const first = takeFirstReady(running);
    if (!first) return;
    collected = true;
    const { sensor, started } = first;
    await attempt(sensor, async () => {
      const result = await finishMeasurement(recorder, started);
      // Some sensors give other values after C than after M.
      if (result.values.length !== sensor.probe.counts[commandOf(sensor)])
        return outcomes.failed(sensor, true);
      await requireSameProbe(recorder, sensor, [result]);
      outcomes.measured({ sensor, results: [result] });
    });
  }
}

async function start(recorder: Recorder, sensor: Sensor): Promise<Started> {
  const { behaviour, address } = sensor;
  const spec = measurementSpec(commandOf(sensor).replace('M', 'C'), behaviour.crcWorks);
  const key = startCommand('', { ...spec, crc: false });
  const usual = behaviour.announced.get(key) ?? behaviour.announced.get(`${commandOf(sensor)}!`);
  const started = await startMeasurement(recorder, address, spec, { effort: 'quick', usual });
  behaviour.announced.set(key, started.announced);
  return started;
}
