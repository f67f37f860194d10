import {
  EmptyData,
  type Measured,
  readContinuous,
  readData,
  startedNow,
  startRequest,
  waitForData,
} from '../bus/measurement.js';
import { type Effort, orSilence, type Recorder } from '../bus/recorder.js';
import { commandBody, hasCrcChoice, type MeasurementSpec, measurementSpec } from '../sdi12/commands.js';
import type { UnfetchedStart } from '../sensors/behaviour.js';
import type { Sensor } from '../sensors/sensor.js';
import type { SumLedger } from '../sensors/sum-ledger.js';
import { failedWith } from '../support/errors.js';

// A second start would empty the counter that the first one has just read. So a start is sent once, and the
// data, which a sensor keeps until its next start, tell whether it arrived.

const MOST_STARTS = 3;
/** Where neither this announcement nor an earlier one tells how long it takes. */
const UNKNOWN_SECONDS = 10;

export interface SumsTurn {
  recorder: Recorder;
  sensor: Sensor;
  sums: SumLedger;
}

export const startsAt = ({ recorder, sensor }: SumsTurn): number =>
  recorder.traffic.starts.get(sensor.address) ?? 0;

/** For a command that resets the sensor's sums. */
export async function measureSums(turn: SumsTurn, command: string, effort: Effort): Promise<Measured> {
  const { recorder, sensor } = turn;
  const { address, behaviour } = sensor;
  if (!(await recorder.acknowledge(address, effort))) throw recorder.silence(address);
  for (let starts = 0; starts < MOST_STARTS; starts++) {
    const earlier = stillHeld(turn, command);
    const spec = earlier?.started.spec ?? specFor(turn, command);
    const result =
      spec.kind === 'R'
        ? await readOnce(turn, spec)
        : await fetch(turn, command, earlier ?? (await start(turn, command, spec)));
    if (spec.crcUnproven && (!result || result.lacksCrc))
      behaviour.doWithoutCrc(recorder.clock.monotonicMs());
    else if (spec.crc && result) behaviour.crcWorks = true;
    if (result) return result;
  }
  throw new EmptyData(address);
}

/** A CRC is tried only once it is known how long a measurement takes, and never with R, which keeps no data. */
function specFor({ recorder, sensor }: SumsTurn, command: string): MeasurementSpec {
  const { behaviour, settings } = sensor;
  const checked = measurementSpec(command, true);
  if (behaviour.crcWorks || !hasCrcChoice(checked)) return checked;
  const tries =
    settings.crc !== false &&
    behaviour.announced.has(`${command}!`) &&
    behaviour.triesCrc(recorder.clock.monotonicMs());
  return tries ? { ...checked, crcUnproven: true } : measurementSpec(command, false);
}

/** The start of a poll that failed, if its data are recent and cannot have been replaced. */
function stillHeld(turn: SumsTurn, command: string): UnfetchedStart | undefined {
  const { recorder, sensor } = turn;
  const { unfetched } = sensor.behaviour;
  if (!unfetched) return undefined;
  const { address, spec, monotonicMs } = unfetched.started;
  const isHeld =
    address === sensor.address &&
    unfetched.starts === startsAt(turn) &&
    commandBody({ ...spec, crc: false }) === command &&
    recorder.clock.monotonicMs() - monotonicMs < 2.5 * sensor.intervalMs;
  return isHeld ? unfetched : undefined;
}

async function readOnce(
  { recorder, sensor, sums }: SumsTurn,
  spec: MeasurementSpec,
): Promise<Measured | undefined> {
  sums.noteReset(sensor.probe);
  return readContinuous(recorder, sensor.address, spec, 'once').catch((error: unknown) => {
    if (failedWith(error, 'no-response', 'bad-response')) return undefined;
    throw error;
  });
}

const inEitherForm = (spec: MeasurementSpec): MeasurementSpec => ({ ...spec, crc: true, crcUnproven: true });

async function start(turn: SumsTurn, command: string, spec: MeasurementSpec): Promise<UnfetchedStart> {
  const { recorder, sensor, sums } = turn;
  const { address, behaviour } = sensor;
  const before =
    behaviour.held?.starts === startsAt(turn)
      ? behaviour.held.raw
      : (await orSilence(readData(recorder, address, inEitherForm(spec), Infinity)))?.raw;
  sums.noteReset(sensor.probe);
  const heard = await recorder
    .request({ ...startRequest(address, spec), effort: 'once' })
    .catch((error: unknown) => {
      if (failedWith(error, 'no-response', 'bad-response')) return error.code;
      throw error;
    });
  const announced = typeof heard === 'string' ? undefined : heard;
  const usual = behaviour.announced.get(`${command}!`);
  const count = usual?.count ?? sensor.groups.find((group) => group.command === command)?.fields?.length;
  // Asking too early would abort the measurement, and a damaged digit may ask for minutes.
  const seconds = usual
    ? Math.min(Math.max(announced?.seconds ?? 0, usual.seconds), 2 * usual.seconds + 2)
    : (announced?.seconds ?? UNKNOWN_SECONDS);
  const isSound = announced && announced.count > 0 && announced.count === count;
  behaviour.unfetched = {
    started: startedNow(recorder, address, spec, { seconds, count: announced?.count ?? 0 }),
    announcement: isSound ? 'sound' : heard === 'no-response' ? 'none' : 'doubtful',
    before,
    starts: startsAt(turn),
  };
  return behaviour.unfetched;
}

/** Undefined where the start has left no data. Rejects where they may still be had. */
async function fetch(
  turn: SumsTurn,
  command: string,
  unfetched: UnfetchedStart,
): Promise<Measured | undefined> {
  const { recorder, sensor, sums } = turn;
  const { address, behaviour } = sensor;
  const { started, announcement, before } = unfetched;
  const { spec, announced, wallMs, monotonicMs } = started;
  await waitForData(recorder, started);
  const data =
    announcement === 'sound'
      ? await readData(recorder, address, spec, announced.count)
      : await readData(recorder, address, inEitherForm(spec), Infinity);
  behaviour.held = { raw: data.raw, starts: startsAt(turn) };
  const isAsAnnounced = data.values.length > 0 && data.values.length === announced.count;
  if (
    isAsAnnounced ||
    (announcement !== 'sound' && before !== undefined && data.raw !== '' && data.raw !== before)
  ) {
    const seconds = behaviour.announced.get(`${command}!`)?.seconds ?? announced.seconds;
    if (isAsAnnounced) behaviour.announced.set(`${command}!`, { seconds, count: announced.count });
    return { ...data, wallMs, monotonicMs };
  }
  behaviour.unfetched = undefined;
  // Unchanged data may be new all the same, but where they hold no sum, none is lost.
  const fields = sensor.groups.find((group) => group.command === command)?.fields;
  const holdsNoSum =
    data.raw === ''
      ? announcement === 'none' && behaviour.announced.has(`${command}!`)
      : data.values.every((value, at) => value === 0 || fields?.[at]?.resets === undefined);
  if (announcement !== 'sound' && data.raw === before && (fields || data.raw === '') && holdsNoSum)
    sums.withdrawReset(sensor.probe);
  // It may have been asked too early.
  else if (data.raw === '') behaviour.announced.delete(`${command}!`);
  return undefined;
}
