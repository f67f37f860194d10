import { type Static, Type } from '@sinclair/typebox';
import { Address, Count, ErrorCode, FieldKey, Id, Label, Nullable, OneOf, Time } from './common.js';
import type { SensorEntry } from './config.js';

// Payload objects are open: later releases may add keys, and consumers should let them.
const { Optional } = Type;
const Text = Nullable(Type.String());

export const Status = OneOf(['online', 'offline']);
export type Status = Static<typeof Status>;

export const Flag = Type.Object({
  field: Optional(FieldKey),
  code: OneOf([
    'sensor-error',
    'no-data',
    'sum-incomplete',
    'out-of-range',
    'count-mismatch',
    'not-calibrated',
    'frozen',
    'in-air',
    'spike',
    'stuck',
    'too-wet',
    'collapsed',
    'erratic',
    'clock-unset',
    'clock-stepped-back',
    'clock-corrected',
    'clock-uncertain',
  ]),
  message: Optional(Type.String()),
});
export type Flag = Static<typeof Flag>;

export const Values = Type.Unsafe<Record<string, number | null>>({
  type: 'object',
  minProperties: 1,
  propertyNames: FieldKey,
  additionalProperties: { type: ['number', 'null'] },
});

export const Reading = Type.Object({
  gateway: Id,
  bus: Id,
  sensor: Id,
  address: Address,
  serial: Nullable(Type.String()),
  seq: Type.Integer({ minimum: 1, description: "Counts a gateway's readings by one, across restarts" }),
  time: Time,
  values: Values,
  flags: Type.Array(Flag),
  calibration: Optional(
    Type.String({ description: 'The calibrations that made the values, with their numbers' }),
  ),
  raw: Type.String({ description: "The sensor's own values, without address and CRC" }),
});
export type Reading = Static<typeof Reading>;

export const Field = Type.Object({
  key: FieldKey,
  label: Type.String(),
  unit: Type.String(),
  isSum: Optional(Type.Boolean({ description: 'An amount since the last reading, such as rain' })),
});
export type Field = Static<typeof Field>;

export const SensorInfo = Type.Object({
  gateway: Id,
  bus: Id,
  sensor: Id,
  place: Type.String({ description: 'Stays the same through every rename and replacement' }),
  label: Nullable(Label),
  address: Address,
  vendor: Type.String(),
  model: Type.String(),
  firmware: Type.String(),
  serial: Nullable(Type.String()),
  sdi12Version: Type.String(),
  profile: Nullable(Id),
  depthCm: Nullable(Type.Number()),
  intervalMs: Type.Number(),
  fields: Type.Array(Field),
  offeredKeys: Optional(
    Type.Array(FieldKey, { description: 'What its values would be called with the setting keys: newest' }),
  ),
  settings: Optional(
    Type.Unsafe<Pick<SensorEntry, 'depth' | 'interval' | 'calibration'>>({
      type: 'object',
      description: 'Its own depth, interval and calibration, as they were typed',
    }),
  ),
  warnings: Optional(Type.Array(Type.String(), { description: 'About its settings' })),
  setRemotely: Type.Array(Type.String(), {
    description: 'The settings in which the configure command wins over the file',
  }),
  rodLengthCm: Nullable(Type.Number(), { description: 'Of an Acclima TDR probe, which also has a waveform' }),
  extended: Nullable(
    Type.Object({ firmware: Text, hardware: Text, manufactured: Text, raw: Type.String() }),
    {
      description: "Acclima's extended identity, once the identify command has read it",
    },
  ),
});
export type SensorInfo = Static<typeof SensorInfo>;

export const GatewayEvent = Type.Object({
  gateway: Id,
  time: Time,
  type: OneOf([
    'sensor-found',
    'sensor-lost',
    'sensor-missing',
    'sensor-replaced',
    'sensor-readdressed',
    'sensor-renamed',
    'sensor-conflict',
    'keys-offered',
    'address-collision',
    'measurement-failed',
    'polls-delayed',
    'sensor-fault',
    'supply-low',
    'command',
    'zone-ok',
    'zone-dry',
    'zone-unknown',
    'zone-wetting',
    'false-rise',
    'reloaded',
    'reload-failed',
    'link-up',
    'link-down',
    'echo-missing',
    'uplink-up',
    'uplink-down',
    'payload-invalid',
    'readings-dropped',
    'reading-refused',
    'readings-held',
    'store-failing',
    'store-damaged',
    'duplicate-gateway',
    'store-recovered',
    'clock-stepped',
  ]),
  level: OneOf(['info', 'warn', 'error']),
  message: Type.String(),
  bus: Optional(Id),
  sensor: Optional(Id),
  address: Optional(Address),
  previousAddress: Optional(Address),
  serial: Optional(Type.String()),
  previousSerial: Optional(Type.String()),
  previousSensor: Optional(Id),
  calibrationKept: Optional(Type.Array(Type.String())),
  calibrationDropped: Optional(Type.Array(Type.String())),
  seq: Optional(Count),
  stepMs: Optional(Type.Number()),
  fromSeq: Optional(Count),
  toSeq: Optional(Count),
  uplink: Optional(Id),
  zone: Optional(Id),
  code: Optional(ErrorCode),
  command: Optional(Type.String()),
  via: Optional(Type.String()),
  user: Optional(Type.String()),
});
export type GatewayEvent = Static<typeof GatewayEvent>;
/** An event as its source tells it; the gateway's id and the time are added later. */
export type Report = (event: Omit<GatewayEvent, 'gateway' | 'time'>) => void;

export const BusHealth = Type.Object({
  link: OneOf(['up', 'down']),
  error: Optional(Type.String()),
  roundMs: Nullable(Type.Number(), { description: 'How long the last round took' }),
  rounds: Count,
  overruns: Count,
  commands: Count,
  retries: Count,
  crcErrors: Count,
  sensorsOnline: Count,
  sensorsOffline: Count,
  missing: Type.Array(Type.String(), { description: 'Configured sensors that have never answered' }),
  collisions: Type.Array(Address),
  warnings: Optional(Type.Array(Type.String(), { description: 'Each a cause, then its cure' })),
  adapterAddress: Optional(Address),
});
export type BusHealth = Static<typeof BusHealth>;

export const UplinkHealth = Type.Object({
  type: Type.String(),
  state: OneOf(['up', 'down', 'unauthorized']),
  error: Optional(Type.String()),
  warning: Optional(Type.String({ description: 'Trouble that does not stop it' })),
  backlog: Count,
  oldestAgeMs: Nullable(Type.Number()),
  dropped: Type.Integer({ description: 'Readings that the size limit or damage took before they were sent' }),
  refused: Type.Integer({
    description: 'Readings that the receiver refused for good, and that were set aside',
  }),
});
export type UplinkHealth = Static<typeof UplinkHealth>;

export const StoreHealth = Type.Object({
  state: OneOf(['ok', 'full', 'failing']),
  error: Optional(Type.String()),
  bytes: Count,
  lastSeq: Count,
  unsaved: Type.Integer({ description: 'Readings held in memory until the disk takes them' }),
  lost: Type.Integer({ description: 'Readings that never reached the disk' }),
  damaged: Optional(Type.Integer({ description: 'Stored readings that the disk has spoilt' })),
  warning: Optional(Type.String({ description: 'For a week after damage was found' })),
  invalid: Type.Integer({ description: 'Payloads that failed their schema and were set aside' }),
});
export type StoreHealth = Static<typeof StoreHealth>;

export const Health = Type.Object({
  gateway: Id,
  time: Time,
  version: Type.String(),
  instance: Type.String({ description: 'New at each start' }),
  uptimeS: Count,
  simulated: Type.Boolean(),
  rawAllowed: Type.Boolean(),
  buses: Type.Record(Type.String(), BusHealth),
  uplinks: Type.Record(Type.String(), UplinkHealth),
  store: StoreHealth,
  clockWarning: Optional(Type.String()),
  fileWarning: Optional(Type.String()),
  units: Optional(OneOf(['metric', 'us'], { description: 'What people see. Payloads keep their units' })),
  replayOf: Optional(
    Type.String({ description: 'The file that `replay --console` shows. Its time stands still' }),
  ),
  quietMs: Optional(
    Type.Integer({ description: 'On a metered uplink: how far `state` and `health` may lag' }),
  ),
});
export type Health = Static<typeof Health>;
