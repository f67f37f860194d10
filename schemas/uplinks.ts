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
  homeAssistant: Optional(Type.Boolean()),
});
export type MqttUplink = Static<typeof MqttUplink>;

export const Uplink = ByType(MqttUplink);
export type Uplink = Static<typeof Uplink>;
