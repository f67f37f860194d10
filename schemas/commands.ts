import { type Static, type TProperties, type TSchema, type TUnsafe, Type } from '@sinclair/typebox';
import { Diagnostics, Waveform, WaveformSummary } from './acclima.js';
import { Calibrations } from './calibration.js';
import {
  Address,
  AddressList,
  Closed,
  Count,
  Duration,
  ErrorCode,
  Id,
  Keys,
  Label,
  Length,
  Nullable,
  OneOf,
  Percent,
  Time,
} from './common.js';
import { Reading, SensorInfo, Values } from './payloads.js';
import { Wetting, ZoneConfig, ZoneInfo } from './zones.js';

const { Optional } = Type;

/** Scripts often send an address or an id as a number. */
function OrNumber(text: TSchema, limits: object = {}): TUnsafe<string | number> {
  return Type.Unsafe({ ...text, type: ['string', 'integer'], minimum: 0, ...limits });
}

function OrNull(text: TSchema): TUnsafe<string | null> {
  return Type.Unsafe({ ...text, type: ['string', 'null'] });
}

export const RequestId = Type.Unsafe<string | number>({ type: ['string', 'number'], maxLength: 200 });
const AnyAddress = OrNumber(Address, { maximum: 9 });
const Instant = Type.Unsafe<string | number>({
  type: ['string', 'number'],
  pattern: '^\\d{4}-\\d\\d-\\d\\d([T ]\\d\\d:\\d\\d(:\\d\\d(\\.\\d{1,9})?)?(Z|[+-]\\d\\d:?\\d\\d))?$',
  title: 'a time with its zone, such as 2026-06-01T12:00:00Z, or milliseconds since 1970',
});
const Picoseconds = Type.Integer({ minimum: 0, maximum: 20_000, multipleOf: 5 });

const Series = Type.Array(Nullable(Type.Number()));

const envelope = { id: Optional(RequestId), expires: Optional(Instant) };
const target = { sensor: Optional(OrNumber(Id)), address: Optional(AnyAddress), bus: Optional(OrNumber(Id)) };
const Target = Type.Object(target);
export type Target = Static<typeof Target>;

/** `reads` touches no bus and is open to read-only users. `changes` goes into the audit trail. */
type Effect = 'reads' | 'acts' | 'changes';

export interface CommandSchema<P extends TProperties = TProperties, D extends TSchema = TSchema> {
  effect: Effect;
  summary: string;
  request: ReturnType<typeof Closed<typeof envelope & P>>;
  data: D;
}

function command<P extends TProperties, D extends TSchema>(
  effect: Effect,
  summary: string,
  args: P,
  data: D,
): CommandSchema<P, D> {
  return { effect, summary, request: Closed({ ...envelope, ...args }), data };
}

export const Progress = Type.Object({
  done: Count,
  total: Count,
  remainingMs: Nullable(Count),
  timePs: Optional(Type.Array(Count, { description: 'The points of a waveform read since the last report' })),
  amplitude: Optional(Type.Array(Count)),
});
export type Progress = Static<typeof Progress>;

export function ReplyWith<D extends TSchema>(data: D): TSchema {
  const id = Optional(RequestId);
  return Type.Union([
    Type.Object({ id, status: Type.Literal('ok'), data }),
    Type.Object({ id, status: Type.Literal('progress'), data: Progress }),
    Type.Object({
      id,
      status: Type.Literal('error'),
      error: Type.Object({ code: ErrorCode, message: Type.String() }),
    }),
  ]);
}

export type Outcome<D = unknown> =
  { status: 'ok'; data: D } | { status: 'error'; error: { code: ErrorCode; message: string } };
export type Reply<D = unknown> = { id?: string | number } & (
  | Outcome<D>
  | { status: 'progress'; data: Progress }
);

export const AuditEntry = Type.Object({
  entry: Count,
  time: Time,
  command: Type.String(),
  via: Type.String({ description: 'The uplink that it came through, or "broker" for the embedded one' }),
  user: Nullable(Type.String()),
  request: Type.Record(Type.String(), Type.Unknown()),
  status: OneOf(['running', 'ok', 'error']),
  error: Optional(Type.String()),
});
export type AuditEntry = Static<typeof AuditEntry>;

export const COMMANDS = {
  measure: command('acts', 'Take a reading now', target, Reading),
  identify: command('acts', "Read a sensor's identity", target, SensorInfo),
  verify: command('acts', "Run a sensor's self-check", target, Diagnostics),
  scan: command(
    'acts',
    'Look for sensors',
    {
      bus: target.bus,
      addresses: Optional(
        Type.Unsafe<string | number | (string | number)[]>({
          ...AddressList,
          type: ['string', 'integer', 'array'],
          minimum: 0,
          maximum: 9,
          items: AnyAddress,
          maxItems: 62,
        }),
      ),
    },
    Type.Object({
      sensors: Type.Array(SensorInfo),
      collisions: Type.Array(Type.Object({ bus: Id, address: Address, message: Type.String() })),
    }),
  ),
  'set-address': command(
    'changes',
    'Give a sensor another address',
    { ...target, newAddress: AnyAddress },
    Type.Object({ sensor: Id, address: Address }),
  ),
  'capture-waveform': command(
    'acts',
    "Read an Acclima probe's TDR waveform",
    {
      ...target,
      mode: Optional(OneOf(['adaptive', 'full'])),
      startPs: Optional(Picoseconds),
      endPs: Optional(Picoseconds),
      stepPs: Optional(Type.Integer({ ...Picoseconds, minimum: 5 })),
    },
    Waveform,
  ),
  'list-waveforms': command(
    'reads',
    'List stored captures, newest first',
    { ...target, before: Optional(Count), limit: Optional(Type.Integer({ minimum: 1, maximum: 50 })) },
    Type.Object({ waveforms: Type.Array(WaveformSummary) }),
  ),
  'get-waveform': command(
    'reads',
    'Fetch a stored capture',
    { ...target, capture: Optional(Count), format: Optional(OneOf(['json', 'csv'])) },
    Type.Object({ ...Waveform.properties, csv: Optional(Type.String()) }),
  ),
  cancel: command(
    'acts',
    'Cancel a running command',
    { request: RequestId },
    Type.Object({ request: RequestId }),
  ),
  configure: command(
    'changes',
    "Set a sensor's name, interval, label, depth, keys or calibration",
    {
      ...target,
      name: Optional(OrNull(Id)),
      interval: Optional(OrNull(Duration)),
      label: Optional(OrNull(Label)),
      depth: Optional(OrNull(Length)),
      keys: Optional(Type.Unsafe<Static<typeof Keys> | null>({ enum: [...Keys.enum, null] })),
      calibration: Optional(
        Type.Unsafe<Static<typeof Calibrations> | null>({ if: { type: 'null' }, else: Calibrations }),
      ),
    },
    SensorInfo,
  ),
  'preview-calibration': command(
    'reads',
    "What a calibration would make of a sensor's last reading",
    { ...target, calibration: Calibrations },
    Type.Object({ uncalibrated: Values, calibrated: Values, warning: Optional(Type.String()) }),
  ),
  replace: command(
    'changes',
    "Put another probe in a sensor's place",
    { ...target, with: OrNumber(Id) },
    SensorInfo,
  ),
  forget: command('changes', 'Remove a sensor that is gone', target, Type.Object({ sensor: Id })),
  'set-zone': command(
    'changes',
    'Create a zone, or change the keys given',
    {
      zone: OrNumber(Id),
      label: Optional(OrNull(Label)),
      fieldCapacity: Optional(OrNull(Percent)),
      refillPoint: Optional(OrNull(Percent)),
      rootDepth: Optional(OrNull(Length)),
      hysteresis: Optional(OrNull(Percent)),
      trendWindow: Optional(OrNull(Duration)),
      probes: Optional(
        Type.Unsafe<ZoneConfig['probes'] | null>({
          ...ZoneConfig.properties.probes,
          type: ['array', 'null'],
        }),
      ),
    },
    ZoneInfo,
  ),
  'remove-zone': command('changes', 'Remove a zone', { zone: OrNumber(Id) }, Type.Object({ zone: Id })),
  resend: command(
    'changes',
    'Send an uplink the readings that it refused, or a range of readings, again',
    {
      uplink: Optional(OrNumber(Id)),
      fromSeq: Optional(Type.Integer({ minimum: 1 })),
      toSeq: Optional(Count),
    },
    Type.Object({ uplink: Id, readings: Count }),
  ),
  history: command(
    'reads',
    'Fetch stored readings',
    {
      ...target,
      from: Optional(Instant),
      to: Optional(Instant),
      afterSeq: Optional(Count),
      limit: Optional(Type.Integer({ minimum: 1, maximum: 1000 })),
    },
    Type.Object({
      readings: Type.Array(Reading),
      next: Nullable(Type.Object({ afterSeq: Count }), { description: 'The request for the next page' }),
    }),
  ),
  trend: command(
    'reads',
    "A sensor's history, reduced for a chart",
    {
      ...target,
      from: Optional(Instant),
      to: Optional(Instant),
      points: Optional(Type.Integer({ minimum: 1, maximum: 1000 })),
    },
    Type.Object({
      stepMs: Count,
      timeMs: Type.Array(Type.Number()),
      fields: Type.Record(Type.String(), Type.Object({ mean: Series, min: Series, max: Series })),
    }),
  ),
  wettings: command(
    'reads',
    'List the wettings of a zone that the gateway remembers, oldest first',
    { zone: OrNumber(Id) },
    Type.Object({ wettings: Type.Array(Wetting) }),
  ),
  statistics: command(
    'reads',
    "Each sensor's error counts and timing since the gateway started",
    {},
    Type.Object({
      sensors: Type.Array(
        Type.Object({
          sensor: Id,
          commands: Count,
          retries: Count,
          crc: Type.Boolean(),
          measureMs: Nullable(Count),
          currentMa: Type.Number(),
        }),
      ),
    }),
  ),
  audit: command(
    'reads',
    'List the commands that changed something, newest first',
    { before: Optional(Count), limit: Optional(Type.Integer({ minimum: 1, maximum: 200 })) },
    Type.Object({ entries: Type.Array(AuditEntry) }),
  ),
  raw: command(
    'changes',
    'Send any SDI-12 command',
    { ...target, command: Type.String({ maxLength: 80 }) },
    Type.Object({ reply: Type.String() }),
  ),
};

export type CommandName = keyof typeof COMMANDS;
export type RequestOf<N extends CommandName> = Static<(typeof COMMANDS)[N]['request']>;
export type DataOf<N extends CommandName> = Static<(typeof COMMANDS)[N]['data']>;

export function isCommandName(name: string): name is CommandName {
  return Object.hasOwn(COMMANDS, name);
}
