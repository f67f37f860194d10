import { MAX_PACKET_BYTES, parsePacket } from '../sdi12/binary.js';
import {
  dataCommand,
  type MeasurementSpec,
  pageLimit,
  reservesBus,
  startCommand,
} from '../sdi12/commands.js';
import { type Announcement, type Page, parseAnnouncement, parsePage } from '../sdi12/replies.js';
import { GatewayError } from '../support/errors.js';
import { type Effort, firstLine, LONGEST_REPLY, type Recorder, type Request } from './recorder.js';

/** A sensor's clock may run slow, and asking too early aborts its measurement. */
const READY_MARGIN = 1.005;
/** A service request may begin in the last moment, and its three characters take this long. */
const SERVICE_REQUEST_MS = 40;

export interface Started {
  address: string;
  spec: MeasurementSpec;
  announced: Announcement;
  wallMs: number;
  monotonicMs: number;
  /** On the monotonic clock: when the data are ready at the latest. */
  readyMs: number;
}

export interface Measured extends Page {
  wallMs: number;
  /** The same moment, which still holds after a step of the wall clock. */
  monotonicMs?: number;
}

/** METER's R3 and R4 give a tab, values with spaces between them, and check characters of METER's own. */
export class NotSdi12 extends GatewayError {
  constructor(command: string) {
    super(
      'unsupported',
      `The reply to ${command} is in its maker's own format, not in SDI-12's, so its values cannot be checked. The wiring is fine. Under "commands" in the sensor's entry, list M, C or R0 instead, or nothing.`,
    );
  }
}

/** The sensor answers, but owes values and gives none: it was interrupted, or is short of power. */
export class EmptyData extends GatewayError {
  constructor(address: string) {
    super(
      'bad-response',
      `The sensor at address ${address} answers but gives no values. Its supply may be too weak to measure: run the verify command and look at idleVoltage and activeVoltage.`,
    );
  }
}

export function startRequest(address: string, spec: MeasurementSpec): Request<Announcement> {
  const read = firstLine((line) => parseAnnouncement(line, address, spec.kind));
  return { command: startCommand(address, spec), replyLength: 9, read };
}

/** `usual` is what this command announced last time. An announcement has no CRC, so a surprise is checked. */
export async function startMeasurement(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
  { effort, usual }: { effort?: Effort; usual?: Announcement } = {},
): Promise<Started> {
  const request = startRequest(address, spec);
  let announced = await recorder.request({ ...request, effort });
  const surprising = usual
    ? announced.count !== usual.count || announced.seconds > 2 * usual.seconds + 2
    : announced.seconds > 30;
  if (surprising) announced = await recorder.agreed(request, announced);
  return startedNow(recorder, address, spec, announced);
}

export function startedNow(
  { clock }: Recorder,
  address: string,
  spec: MeasurementSpec,
  announced: Announcement,
): Started {
  const readyMs = clock.monotonicMs() + announced.seconds * 1000 * READY_MARGIN;
  return { address, spec, announced, wallMs: clock.wallMs(), monotonicMs: clock.monotonicMs(), readyMs };
}

/** Waits until the data are ready, and reads pages until the announced count is in (§4.4.8). */
export async function finishMeasurement(recorder: Recorder, started: Started): Promise<Measured> {
  const { address, spec, announced, wallMs, monotonicMs } = started;
  if (announced.count > 0) await waitForData(recorder, started);

  const data = await readData(recorder, address, spec, announced.count);
  const { values } = data;
  if (values.length === 0 && announced.count > 0) throw new EmptyData(address);
  if (values.length !== announced.count) {
    throw new GatewayError(
      'bad-response',
      `The sensor at address ${address} announced ${announced.count} values and sent ${values.length}. Check its cable and its supply.`,
    );
  }
  return { ...data, wallMs, monotonicMs };
}

export async function waitForData(recorder: Recorder, { address, spec, readyMs }: Started): Promise<void> {
  const leftMs = readyMs - recorder.clock.monotonicMs();
  if (leftMs <= 0) return;
  if (reservesBus(spec)) await recorder.serviceRequest(address, leftMs + SERVICE_REQUEST_MS);
  else await recorder.pause(leftMs);
}

/** The data that a sensor holds, up to `count` values. Reading them changes nothing. */
export async function readData(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
  count: number,
): Promise<Page> {
  const values: number[] = [];
  const pages: Page[] = [];
  while (values.length < count && pages.length < pageLimit(spec)) {
    const page = await readPage(recorder, address, spec, pages);
    if (page.values.length === 0) break;
    values.push(...page.values);
    pages.push(page);
  }
  const raw = pages.map((page) => page.raw).join('');
  return { raw, values, ...(pages.some(({ lacksCrc }) => lacksCrc) && { lacksCrc: true }) };
}

/** `aRn!` (§4.4.10). Its values change from one request to the next, so a repeat cannot confirm them. */
export async function readContinuous(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
  effort?: Effort,
): Promise<Measured> {
  const request = pageRequest(recorder, startCommand(address, spec), spec, true);
  return {
    ...(await recorder.request({ ...request, effort })),
    wallMs: recorder.clock.wallMs(),
    monotonicMs: recorder.clock.monotonicMs(),
  };
}

/** One whole measurement of any kind. No values mean that the sensor does not use this command. */
export async function measure(recorder: Recorder, address: string, spec: MeasurementSpec): Promise<Measured> {
  if (spec.kind === 'R') return readContinuous(recorder, address, spec);
  return finishMeasurement(recorder, await startMeasurement(recorder, address, spec));
}

async function readPage(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
  earlier: Page[],
): Promise<Page> {
  const request = pageRequest(recorder, dataCommand(address, spec, earlier.length), spec, false);
  if (!spec.crc) return recorder.agreed(request);
  const page = await recorder.request(request);
  // An empty page may have been a late service request, and a page like the last one a late repeat of it.
  const doubtful = page.lacksCrc || page.values.length === 0 || page.raw === earlier.at(-1)?.raw;
  return doubtful ? recorder.agreed(request, page) : page;
}

function pageRequest(
  recorder: Recorder,
  command: string,
  spec: MeasurementSpec,
  unrepeatable: boolean,
): Request<Page> {
  const address = command.charAt(0);
  const checked = (page: Page | 'bad-crc' | undefined): Page | undefined => {
    if (page !== 'bad-crc') return page;
    recorder.traffic.crcErrors++;
    return undefined;
  };
  if (spec.kind === 'HB') {
    return {
      command,
      replyLength: MAX_PACKET_BYTES,
      async read(reply) {
        for (let packet = await reply.nextPacket(address); packet; packet = await reply.nextPacket(address)) {
          const page = checked(parsePacket(packet, address));
          if (page) return page;
        }
        return undefined;
      },
    };
  }
  return {
    command,
    replyLength: LONGEST_REPLY,
    async read(reply) {
      let others = 0;
      let bare = false;
      const page = await firstLine((line) => {
        // A bare address means "no data" only if nothing follows it: it is also the service request.
        if (line === address) bare = true;
        else others++;
        if (line.startsWith(`${address}\t`)) throw new NotSdi12(command);
        const plain = spec.crcUnproven && line !== address && parsePage(line, address, false);
        const parsed: Page | undefined =
          plain && plain !== 'bad-crc'
            ? { ...plain, lacksCrc: true }
            : line === address
              ? undefined
              : checked(parsePage(line, address, spec.crc));
        const unproven = unrepeatable && (!spec.crc || parsed?.lacksCrc) && line !== address + parsed?.raw;
        return unproven ? undefined : parsed;
      })(reply);
      return page ?? (bare && others === 0 ? { raw: '', values: [] } : undefined);
    },
  };
}
