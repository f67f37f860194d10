import type { TSchema } from '@sinclair/typebox';
import { COMMANDS, ReplyWith } from './commands.js';
import { TOPICS } from './topics.js';

const PARAMETERS = {
  gateway: { description: "The gateway's id" },
  id: { description: "A sensor's or a zone's id" },
};

function channel(path: string, payload: TSchema): object {
  const contentType = payload.type === 'string' ? 'text/plain' : 'application/json';
  const parameters = path.includes('{id}') ? PARAMETERS : { gateway: PARAMETERS.gateway };
  return { address: `sdi12/{gateway}/${path}`, parameters, messages: { message: { contentType, payload } } };
}

const toChannel = (name: string): object => ({ $ref: `#/channels/${name}` });

/** The gateway's MQTT interface, from the gateway's side. */
export function asyncApi(): object {
  const [topics, commands] = [Object.entries(TOPICS), Object.entries(COMMANDS)];
  return {
    asyncapi: '3.0.0',
    info: {
      title: 'sdi12-gateway',
      version: '1',
      description: 'Readings from SDI-12 sensors, and commands to them.',
      license: { name: 'MIT' },
    },
    servers: { embedded: { host: '127.0.0.1:1883', protocol: 'mqtt', protocolVersion: '3.1.1' } },
    channels: Object.fromEntries([
      ...topics.map(([kind, { path, schema }]) => [kind, channel(path, schema)]),
      ...commands.flatMap(([name, { request, data }]) => [
        [`${name}-request`, channel(`commands/${name}`, request)],
        [`${name}-reply`, channel(`replies/${name}`, ReplyWith(data))],
      ]),
    ]),
    operations: Object.fromEntries([
      ...topics.map(([kind, { retained }]) => [
        `send-${kind}`,
        { action: 'send', channel: toChannel(kind), bindings: { mqtt: { qos: 1, retain: retained } } },
      ]),
      ...commands.map(([name, { summary }]) => [
        name,
        {
          action: 'receive',
          summary,
          channel: toChannel(`${name}-request`),
          reply: { channel: toChannel(`${name}-reply`) },
        },
      ]),
    ]),
  };
}
