import type { Static } from '@sinclair/typebox';
import { Diagnostics, Waveform } from './acclima.js';
import { GatewayEvent, Health, Reading, SensorInfo, Status } from './payloads.js';
import { ZoneInfo, ZoneState } from './zones.js';

/** Everything the gateway publishes under `sdi12/<gateway id>/`, replies aside. */
export const TOPICS = {
  status: { path: 'status', retained: true, schema: Status },
  health: { path: 'health', retained: true, schema: Health },
  event: { path: 'events', retained: false, schema: GatewayEvent },
  info: { path: 'sensors/{id}/info', retained: true, schema: SensorInfo },
  sensorStatus: { path: 'sensors/{id}/status', retained: true, schema: Status },
  reading: { path: 'sensors/{id}/reading', retained: false, schema: Reading },
  state: { path: 'sensors/{id}/state', retained: true, schema: Reading },
  diagnostics: { path: 'sensors/{id}/diagnostics', retained: true, schema: Diagnostics },
  waveform: { path: 'sensors/{id}/waveform', retained: false, schema: Waveform },
  zoneInfo: { path: 'zones/{id}/info', retained: true, schema: ZoneInfo },
  zoneState: { path: 'zones/{id}/state', retained: true, schema: ZoneState },
} as const;

export type TopicKind = keyof typeof TOPICS;
export type PayloadOf<K extends TopicKind> = Static<(typeof TOPICS)[K]['schema']>;
