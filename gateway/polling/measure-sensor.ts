import {
  EmptyData,
  finishMeasurement,
  type Measured,
  readContinuous,
  startMeasurement,
} from '../bus/measurement.js';
import type { Effort, Recorder } from '../bus/recorder.js';
import type { GroupResult } from '../profiles/decode.js';
import type { Group } from '../profiles/layout.js';
import { hasCrcChoice, type MeasurementSpec, measurementSpec, startCommand } from '../sdi12/commands.js';
import type { Sensor } from '../sensors/sensor.js';
import { failedWith, GatewayError } from '../support/errors.js';
import { requireSameProbe } from './same-probe.js';

/** What one sensor gave, one result for each of its groups. */
export interface Measurement {
  sensor: Sensor;
  results: GroupResult[];
}

export async function measureSensor(
  recorder: Recorder,
  sensor: Sensor,
  effort: Effort,
): Promise<Measurement> {
  const { groups } = sensor;
  const [first, second] = groups;
  const results =
    first && !second
      ? [await measureWithBestCheck(recorder, sensor, first.command, effort)]
      : markGaps(groups, await measureEachGroup(recorder, sensor, effort), sensor.binding.counts);
  await requireSameProbe(recorder, sensor, results);
  if (results.every(({ raw }) => raw === '')) {
    throw new GatewayError(
      'unsupported',
      `${sensor.id} has no values for ${groups.map(({ command }) => command).join(', ')}. Look up its measurement commands in its manual, and list them under "commands" in its entry.`,
    );
  }
  return { sensor, results };
}

/** A group that fails costs the others nothing. */
async function measureEachGroup(recorder: Recorder, sensor: Sensor, effort: Effort): Promise<GroupResult[]> {
  const { address, groups } = sensor;
  // Asked first, so that a dead sensor does not get every try for every group.
  if (!(await recorder.acknowledge(address, effort))) throw recorder.silence(address);
  const results: GroupResult[] = [];
  let failure: GatewayError | undefined;
  for (const { command } of groups) {
    const wallMs = recorder.clock.wallMs();
    try {
      results.push(await measureWithBestCheck(recorder, sensor, command, 'full'));
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response')) throw error;
      if (error.code === 'no-response' && !(await recorder.acknowledge(address, 'quick'))) throw error;
      failure ??= error;
      const how =
        error.code === 'no-response'
          ? 'no answer'
          : error instanceof EmptyData
            ? 'no values'
            : 'garbled replies';
      results.push({ raw: '', values: [], wallMs, noData: `${command} gave ${how}` });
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
async function measureWithBestCheck(
  recorder: Recorder,
  sensor: Sensor,
  command: string,
  effort: Effort,
): Promise<Measured> {
  const { behaviour, address } = sensor;
  const [checked, plain] = [measurementSpec(command, true), measurementSpec(command, false)];
  if (behaviour.crcWorks || !hasCrcChoice(checked)) return measureOrRepeat(recorder, sensor, checked, effort);
  if (!behaviour.triesCrc(recorder.clock.monotonicMs()))
    return measureOrRepeat(recorder, sensor, plain, effort);

  for (const crcEffort of ['quick', 'full'] as const) {
    try {
      const result = await measureOnce(recorder, sensor, checked, crcEffort);
      if (result.values.length === 0) break;
      behaviour.crcWorks = true;
      return result;
    } catch (error) {
      if (!failedWith(error, 'no-response', 'bad-response')) throw error;
      // A sensor with no CRC commands is silent on them, and so is a dead one.
      if (error.code === 'no-response' && !(await recorder.acknowledge(address, effort))) throw error;
      if (error instanceof EmptyData && crcEffort === 'full') throw error;
    }
  }
  const result = await measureOrRepeat(recorder, sensor, plain, 'full');
  if (result.values.length > 0) behaviour.doWithoutCrc(recorder.clock.monotonicMs());
  return result;
}

/** An aborted measurement cannot be recovered, only started again (§4.4.8). */
async function measureOrRepeat(
  recorder: Recorder,
  sensor: Sensor,
  spec: MeasurementSpec,
  effort: Effort,
): Promise<Measured> {
  try {
    return await measureOnce(recorder, sensor, spec, effort);
  } catch (error) {
    if (!failedWith(error, 'bad-response')) throw error;
    return measureOnce(recorder, sensor, spec, 'full');
  }
}

async function measureOnce(
  recorder: Recorder,
  sensor: Sensor,
  spec: MeasurementSpec,
  effort: Effort,
): Promise<Measured> {
  const { behaviour, address } = sensor;
  if (spec.kind === 'R') return readContinuous(recorder, address, spec, effort);
  const key = startCommand('', { ...spec, crc: false });
  const beganMs = recorder.clock.monotonicMs();
  const started = await startMeasurement(recorder, address, spec, {
    effort,
    usual: behaviour.announced.get(key),
  });
  const startedMs = recorder.clock.monotonicMs();
  const result = await finishMeasurement(recorder, started);
  behaviour.announced.set(key, started.announced);
  behaviour.timing = {
    startMs: startedMs - beganMs,
    finishMs: recorder.clock.monotonicMs() - startedMs,
    characters: result.raw.length,
  };
  return result;
}
