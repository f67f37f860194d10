import type { TSchema } from '@sinclair/typebox';
import { Diagnostics, Waveform } from './acclima.js';
import { asyncApi } from './asyncapi.js';
import { COMMANDS, ReplyWith } from './commands.js';
import { Config } from './config.js';
import { GatewayEvent, Health, Reading, SensorInfo, Status } from './payloads.js';
import { Profile } from './profile.js';
import { ZoneInfo, ZoneState } from './zones.js';

const SCHEMAS: Record<string, TSchema> = {
  config: Config,
  profile: Profile,
  status: Status,
  health: Health,
  event: GatewayEvent,
  'sensor-info': SensorInfo,
  reading: Reading,
  diagnostics: Diagnostics,
  waveform: Waveform,
  'zone-info': ZoneInfo,
  'zone-state': ZoneState,
  ...Object.fromEntries(
    Object.entries(COMMANDS).flatMap(([name, { request, data }]) => [
      [`${name}.request`, request],
      [`${name}.reply`, ReplyWith(data)],
    ]),
  ),
};

/** `discriminator` is Ajv's own keyword. It only improves messages, and other validators may refuse it. */
function toText(document: object): string {
  return `${JSON.stringify(document, (key, value) => (key === 'discriminator' ? undefined : value), 2)}\n`;
}

/** The contents of `schemas/json/`, for editors and for programs in other languages. */
export function generatedFiles(): Map<string, string> {
  const $schema = 'http://json-schema.org/draft-07/schema#';
  const schemas = Object.entries(SCHEMAS).map(
    ([name, schema]) => [`${name}.schema.json`, toText({ $schema, ...schema })] as const,
  );
  return new Map([...schemas, ['asyncapi.json', toText(asyncApi())]]);
}
