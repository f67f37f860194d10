import { type Static, type TObject, type TUnsafe, Type } from '@sinclair/typebox';
import { Calibrations } from './calibration.js';
import {
  Address,
  AddressList,
  ByType,
  Closed,
  Current,
  Duration,
  Id,
  Keys,
  Label,
  Length,
  MeasurementCommand,
  OneOf,
  Percent,
  Size,
  TimeOffsetPs,
  Voltage,
} from './common.js';
import { Uplink } from './uplinks.js';
import { ZoneConfig } from './zones.js';

const { Optional } = Type;
const Port = Type.Integer({ minimum: 0, maximum: 65535 });
const Path = Type.String({ minLength: 1 });

function OrFalse<T extends TObject>(section: T): TUnsafe<Static<T> | boolean> {
  const { properties, additionalProperties } = section;
  return Type.Unsafe({
    type: ['object', 'boolean'],
    properties,
    additionalProperties,
    title: 'settings, or false',
  });
}

const anyLink = {
  echo: Optional(Type.Boolean()),
  startupDelay: Optional(Duration),
  latency: Optional(Duration),
};
const AdapterText = Type.String({ pattern: '^[ -~]{1,80}$', title: 'up to 80 printable characters' });
const AdapterWays = Type.Object({
  ...anyLink,
  terminator: Optional(OneOf(['none', 'cr', 'lf', 'crlf', '\r', '\n', '\r\n'])),
  ownAddress: Optional(Address),
  startupCommands: Optional(
    Type.Array(Closed({ send: AdapterText, expect: Optional(AdapterText) }), { maxItems: 10 }),
  ),
  resetText: Optional(AdapterText),
  replyEnding: Optional(OneOf(['crlf', 'crcrlf'])),
  silenceText: Optional(AdapterText),
});
export type AdapterWays = Static<typeof AdapterWays>;
const adapterLink = {
  preset: Optional(OneOf(['liudr', 'envirodiy', 'tekbox', 'vegetronix'])),
  ...AdapterWays.properties,
};

export const LinkConfig = ByType(
  Closed({
    type: Type.Literal('adapter'),
    path: Path,
    baud: Optional(Type.Integer({ minimum: 300, maximum: 1_000_000 })),
    ...adapterLink,
  }),
  Closed({ type: Type.Literal('uart'), path: Path, break: Optional(OneOf(['baud', 'signal'])), ...anyLink }),
  Closed({ type: Type.Literal('tcp'), host: Path, port: Port, ...adapterLink }),
);
export type LinkConfig = Static<typeof LinkConfig>;

export const SensorEntry = Closed({
  address: Optional(Address),
  serial: Optional(Type.String({ minLength: 1, maxLength: 60 })),
  name: Optional(Id),
  label: Optional(Label),
  depth: Optional(Length),
  interval: Optional(Duration),
  current: Optional(Current),
  profile: Optional(Id),
  commands: Optional(Type.Array(MeasurementCommand, { minItems: 1, maxItems: 20, uniqueItems: true })),
  driest: Optional(Percent),
  wettest: Optional(Percent),
  crc: Optional(Type.Boolean()),
  keys: Optional(Keys),
  calibration: Optional(Calibrations),
  timeOffsetPs: Optional(TimeOffsetPs),
  rodLength: Optional(Length),
});
export type SensorEntry = Static<typeof SensorEntry>;

export const BusConfig = Closed({
  id: Optional(Id),
  link: LinkConfig,
  interval: Optional(Duration),
  scan: Optional(AddressList),
  scanInterval: Optional(Duration),
  currentBudget: Optional(Current),
  verifyInterval: Optional(
    Type.String({ pattern: `^never$|${Duration.pattern}`, title: `never, or ${Duration.title}` }),
  ),
  minVoltage: Optional(Voltage),
  sensors: Optional(Type.Array(SensorEntry, { maxItems: 62 })),
});
export type BusConfig = Static<typeof BusConfig>;

export const User = Closed({
  username: Type.String({ minLength: 1 }),
  password: Type.String({ minLength: 1 }),
  role: Optional(OneOf(['read-only', 'operator'])),
});
export type User = Static<typeof User>;

const server = {
  host: Optional(Path),
  port: Optional(Port),
  tls: Optional(Closed({ cert: Path, key: Path })),
};

export const Config = Closed({
  id: Optional(Id),
  dataDir: Optional(Path),
  profiles: Optional(Path),
  units: Optional(OneOf(['metric', 'us'])),
  logLevel: Optional(OneOf(['debug', 'info', 'warn', 'error'])),
  broker: Optional(OrFalse(Closed({ ...server, users: Optional(Type.Array(User)) }))),
  console: Optional(OrFalse(Closed({ ...server, allowedHosts: Optional(Type.Array(Path)) }))),
  commands: Optional(Closed({ raw: Optional(Type.Boolean()) })),
  retention: Optional(Closed({ maxSize: Optional(Size), maxAge: Optional(Duration) })),
  buses: Type.Array(BusConfig, { minItems: 1, maxItems: 64 }),
  zones: Optional(Type.Array(ZoneConfig, { maxItems: 500 })),
  uplinks: Optional(Type.Array(Uplink)),
});
export type Config = Static<typeof Config>;
