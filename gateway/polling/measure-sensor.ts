import {
  EmptyData,
  finishMeasurement,
  type Measured,
  NotSdi12,
  readContinuous,
  startMeasurement,
} from '../bus/measurement.js';
import type { Effort } from '../bus/recorder.js';
import type { GroupResult } from '../profiles/decode.js';
import type { Group } from '../profiles/layout.js';
import {
  commandBody,
  hasCrcChoice,
  type MeasurementSpec,
  measurementSpec,
  reservesBus,
  startCommand,
} from '../sdi12/commands.js';
import type { Sensor } from '../sensors/sensor.js';
import { failedWith, GatewayError } from '../support/errors.js';
import { measureSums, type SumsTurn, startsAt } from './measure-sums.js';
import { requireSameProbe } from './same-probe.js';

/** What one sensor gave, one result for each of its groups. */
export interface Measurement {
  sensor: Sensor;
  results: GroupResult[];
}

/** A shorter concurrent measurement is over before others could make much use of the bus. */
export const LONGEST_HELD_S = 1;

interface Turn extends SumsTurn {
  /** Whether the supply lets other sensors measure beside this one. */
  hasCurrentToSpare(): boolean;
  /** For how long it has left the bus to others. */
  awayMs: number;
}

export async function measureSensor(
  { recorder, sensor, sums }: SumsTurn,
  effort: Effort,
  hasCurrentToSpare: () => boolean = () => false,
): Promise<Measurement> {
  const { groups } = sensor;
  const turn = { recorder, sensor, sums, hasCurrentToSpare, awayMs: 0 };
  const beganMs = recorder.clock.monotonicMs();
  const [first, second] = groups;
  const results =
    first && !second
      ? [await measureWithBestCheck(turn, first.command, effort)]
      : markGaps(groups, await measureEachGroup(turn, effort), sensor.probe.counts);
  sensor.behaviour.holdsBusMs = recorder.clock.monotonicMs() - beganMs - turn.awayMs;
  await requireSameProbe(recorder, sensor, results);
  if (results.every(({ raw }) => raw === '')) {
    throw new GatewayError(
      'unsupported',
      `${sensor.id} has no values for ${groups.map(({ command }) => command).join(', ')}. Look up its measurement commands in its manual, and list them under "commands" in its entry.`,
    );
  }
  const sumIncomplete = sums.isIncomplete(sensor.probe);
  return {
    sensor,
    results: sumIncomplete ? results.map((result) => ({ ...result, sumIncomplete })) : results,
  };
}

/** A group that fails costs the others nothing. */
async function measureEachGroup(turn: Turn, effort: Effort): Promise<GroupResult[]> {
  const { recorder, sensor } = turn;
  const { address, groups } = sensor;
  // Asked first, so that a dead sensor does not get every try for every group.
  if (!(await recorder.acknowledge(address, effort))) throw recorder.silence(address);
  const results: GroupResult[] = [];
  let failure: GatewayError | undefined;
  for (const { command } of groups) {
    const began = { wallMs: recorder.clock.wallMs(), monotonicMs: recorder.clock.monotonicMs() };
    try {
      results.push(await measureWithBestCheck(turn, command, 'full'));
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response', 'unsupported')) throw error;
      if (error.code === 'no-response' && !(await recorder.acknowledge(address, 'quick'))) throw error;
      failure ??= error;
      const how =
        error.code === 'no-response'
          ? 'no answer'
          : error instanceof EmptyData
            ? 'no values'
            : error instanceof NotSdi12
              ? "a reply in its maker's own format"
              : 'garbled replies';
      results.push({ raw: '', values: [], ...began, noData: `${command} gave ${how}` });
    }
  }
  if (failure && results.every(({ raw }) => raw === '')) throw failure;
  return results;
}

/** Gives a group that owes values as many NaN. A probe may simply lack its deeper levels, but never one in between. */
function markGaps(
  groups: Group[],
  results: GroupResult[],
  lastCounts: Record<string, number>,
): GroupResult[] {
  return results.map((result, index) => {
    const { command = '', fields, perDepth } = groups[index] ?? {};
    if (result.values.length > 0) return result;
    const hasDeeper = groups.some(
      (other, at) => at > index && other.fields?.[0]?.key === fields?.[0]?.key && results[at]?.values.length,
    );
    const isOwed = fields && (!perDepth || hasDeeper || (result.noData && lastCounts[command] === undefined));
    const count = lastCounts[command] || (isOwed ? fields.length : 0);
    if (count === 0) return lastCounts[command] === 0 ? { ...result, noData: undefined } : result;
    const noData = result.noData ?? `${command} gave no values`;
    return { ...result, values: Array<number>(count).fill(Number.NaN), noData };
  });
}

/** With CRC wherever the sensor has it. */
async function measureWithBestCheck(turn: Turn, command: string, effort: Effort): Promise<Measured> {
  const { recorder, sensor } = turn;
  const { behaviour, address } = sensor;
  const [checked, plain] = [measurementSpec(command, true), measurementSpec(command, false)];
  if (sensor.hasSums && sensor.isResetBy(command)) return measureSums(turn, command, effort);
  if (sensor.settings.crc === false || (sensor.hasSums && sensor.isResetBy(commandBody(checked))))
    return measureOrRepeat(turn, plain, effort);
  if (behaviour.crcWorks || !hasCrcChoice(checked)) return measureOrRepeat(turn, checked, effort);
  if (!behaviour.triesCrc(recorder.clock.monotonicMs())) return measureOrRepeat(turn, plain, effort);

  for (const crcEffort of ['quick', 'full'] as const) {
    try {
      const result = await measureOnce(turn, { ...checked, crcUnproven: true }, crcEffort);
      if (result.values.length === 0) break;
      if (result.lacksCrc) behaviour.doWithoutCrc(recorder.clock.monotonicMs());
      else behaviour.crcWorks = true;
      return result;
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response')) throw error;
      // A sensor with no CRC commands is silent on them, and so is a dead one.
      if (error.code === 'no-response' && !(await recorder.acknowledge(address, effort))) throw error;
      if (error instanceof EmptyData && crcEffort === 'full') throw error;
    }
  }
  const result = await measureOrRepeat(turn, plain, 'full');
  if (result.values.length > 0) behaviour.doWithoutCrc(recorder.clock.monotonicMs());
  return result;
}

/** An aborted measurement cannot be recovered, only started again (§4.4.8). */
async function measureOrRepeat(turn: Turn, spec: MeasurementSpec, effort: Effort): Promise<Measured> {
  try {
    return await measureOnce(turn, spec, effort);
  } catch (error) {
    if (!failedWith(error, 'bad-response')) throw error;
    return measureOnce(turn, spec, 'full');
  }
}

async function measureOnce(turn: Turn, spec: MeasurementSpec, effort: Effort): Promise<Measured> {
  const { recorder, sensor } = turn;
  const { behaviour, address } = sensor;
  if (spec.kind === 'R') return readContinuous(recorder, address, spec, effort);
  const key = startCommand('', { ...spec, crc: false });
  const beganMs = recorder.clock.monotonicMs();
  const started = await startMeasurement(recorder, address, spec, {
    effort,
    usual: behaviour.announced.get(key),
  });
  const startedMs = recorder.clock.monotonicMs();
  const leavesBus =
    !reservesBus(spec) &&
    started.announced.seconds > LONGEST_HELD_S &&
    behaviour.bearsTraffic(startedMs) &&
    turn.hasCurrentToSpare();
  if (leavesBus) {
    await recorder.leaveBus(started.readyMs - startedMs, address, sensor.currentMa);
    turn.awayMs += recorder.clock.monotonicMs() - startedMs;
  }
  const result = await finishMeasurement(recorder, started).catch((error: unknown) => {
    // Once may have been its supply.
    if (leavesBus && error instanceof EmptyData && ++behaviour.abortsInARow > 1)
      behaviour.measureAlone(recorder.clock.monotonicMs());
    throw error;
  });
  if (leavesBus) behaviour.abortsInARow = 0;
  behaviour.announced.set(key, started.announced);
  behaviour.held = { raw: result.raw, starts: startsAt(turn) };
  behaviour.timing = {
    startMs: startedMs - beganMs,
    finishMs: recorder.clock.monotonicMs() - startedMs,
    characters: result.raw.length,
  };
  return result;
}
