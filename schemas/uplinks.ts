import { type Static, Type } from '@sinclair/typebox';
import { ByType, Closed, Duration, Id, OneOf } from './common.js';

const { Optional } = Type;
const Text = Type.String({ minLength: 1 });

/** Paths to PEM files, relative to the configuration file. */
export const ClientTls = Closed({
  ca: Optional(Text),
  cert: Optional(Text),
  key: Optional(Text),
  servername: Optional(Text),
});
export type ClientTls = Static<typeof ClientTls>;

const anyUplink = {
  id: Id,
  tls: Optional(ClientTls),
  startAt: Optional(OneOf(['oldest', 'now'], { description: 'Where a new uplink begins in the store' })),
  maxRate: Optional(Type.Number({ exclusiveMinimum: 0, description: 'Messages or requests a second' })),
};

const anyMqtt = {
  ...anyUplink,
  url: Type.String({
    pattern: '^(mqtts?|wss?)://[^\\s/]',
    title: 'a URL that begins with mqtt://, mqtts://, ws:// or wss://',
  }),
  keepAlive: Optional(Duration),
  commands: Optional(Type.Boolean()),
};

export const MqttUplink = Closed({
  type: Type.Literal('mqtt'),
  ...anyMqtt,
  username: Optional(Text),
  password: Optional(Text),
  clientId: Optional(Text),
  protocol: Optional(OneOf(['auto', '5', '3.1.1'])),
  metered: Optional(Type.Boolean()),
  homeAssistant: Optional(Type.Boolean()),
  discoveryPrefix: Optional(Id),
});
export type MqttUplink = Static<typeof MqttUplink>;

export const ThingsBoardUplink = Closed({
  type: Type.Literal('thingsboard'),
  ...anyMqtt,
  token: Text,
  zones: Optional(Type.Boolean()),
  dataPointsPerMinute: Optional(Type.Number({ minimum: 1 })),
});
export type ThingsBoardUplink = Static<typeof ThingsBoardUplink>;

const Host = Type.String({ pattern: '^[A-Za-z0-9.-]+$', title: 'a host name, with no scheme or port' });
const anyCloud = {
  ...anyUplink,
  port: Optional(Type.Integer({ minimum: 1, maximum: 65535 })),
  commands: Optional(Type.Boolean()),
};

export const AwsIotUplink = Closed({
  type: Type.Literal('aws-iot'),
  ...anyCloud,
  endpoint: Host,
  tls: Closed({ ...ClientTls.properties, cert: Text, key: Text }),
  clientId: Optional(Type.String({ minLength: 1, maxLength: 128 })),
  retain: Optional(Type.Boolean()),
});
export type AwsIotUplink = Static<typeof AwsIotUplink>;

export const AzureIotHubUplink = Closed({
  type: Type.Literal('azure-iot-hub'),
  ...anyCloud,
  host: Host,
  deviceId: Type.String({
    pattern: '^[\\w.:-]{1,128}$',
    title: 'up to 128 of the characters A-Z a-z 0-9 _ . : -',
  }),
  sharedAccessKey: Optional(
    Type.String({ pattern: '^([A-Za-z0-9+/]+={0,2})$', title: "the device's key alone, in base64" }),
  ),
  tokenLifetime: Optional(Duration),
  zones: Optional(Type.Boolean()),
});
export type AzureIotHubUplink = Static<typeof AzureIotHubUplink>;

export const HttpUplink = Closed({
  type: Type.Literal('http'),
  ...anyUplink,
  url: Type.String({ pattern: '^https?://[^\\s/]', title: 'a URL that begins with http:// or https://' }),
  format: Optional(OneOf(['json', 'senml', 'farmos', 'sensorthings', 'influx'])),
  zones: Optional(Type.Boolean()),
  headers: Optional(
    Type.Record(
      Type.String({ pattern: '^[\\w-]+$' }),
      Type.String({ pattern: '^[ -~]*$', title: 'one line of plain characters' }),
      { additionalProperties: false },
    ),
  ),
  username: Optional(Text),
  password: Optional(Text),
  batchSize: Optional(Type.Integer({ minimum: 1, maximum: 1000 })),
  datastreams: Optional(
    Type.Record(Type.String(), Type.Record(Type.String(), Text), {
      description: 'By sensor and field: the id of its datastream',
    }),
  ),
});
export type HttpUplink = Static<typeof HttpUplink>;

export const Uplink = ByType(MqttUplink, ThingsBoardUplink, AwsIotUplink, AzureIotHubUplink, HttpUplink);
export type Uplink = Static<typeof Uplink>;
