import type { IncomingMessage } from 'node:http';
import type { Health } from '../../schemas/payloads.js';
import type { Logins } from '../broker/logins.js';
import type { Feed } from '../pipeline/feed.js';
import { type Answer, type ConsoleParts, plainText } from './server.js';

interface Parts {
  feed: Feed;
  logins: Logins;
  health(): Pick<Health, 'buses' | 'uplinks' | 'store'>;
  stuckBuses(): string[];
}

type Sample = [labels: Record<string, string>, value: number];

/** `/healthz` and `/metrics`. */
export function monitoringRoutes(parts: Parts): ConsoleParts['routes'] {
  return new Map([
    ['/healthz', async () => healthz(parts)],
    ['/metrics', (request: IncomingMessage) => metrics(parts, request)],
  ]);
}

/** Needs no login, so it tells only the kind of trouble. An uplink that is down is none: its readings wait. */
function healthz({ health, stuckBuses }: Parts): Answer {
  const { buses, store } = health();
  if (stuckBuses().length > 0) return plainText(503, 'a bus is stuck');
  if (store.state !== 'ok') return plainText(503, `the store is ${store.state}`);
  return Object.values(buses).some(({ link }) => link === 'down')
    ? plainText(503, 'a link is down')
    : plainText(200, 'ok');
}

async function metrics(
  { feed, logins, health }: Parts,
  { headers, socket }: IncomingMessage,
): Promise<Answer> {
  const [, username, password = ''] =
    /^([^:]*):(.*)$/s.exec(
      Buffer.from(headers.authorization?.replace(/^Basic /i, '') ?? '', 'base64').toString(),
    ) ?? [];
  if (!(await logins.roleOf(username, Buffer.from(password), socket.remoteAddress ?? ''))) {
    return {
      ...plainText(401, 'Log in as a user of the broker.'),
      headers: { 'www-authenticate': 'Basic realm="sdi12-gateway"' },
    };
  }
  const { Counter, Gauge, Registry } = await import('prom-client');
  const registry = new Registry();
  const add = (name: string, help: string, samples: Sample[]): void => {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    const metric = new Metric({
      name: `sdi12_${name}`,
      help,
      labelNames: Object.keys(samples[0]?.[0] ?? {}),
      registers: [registry],
    });
    for (const [labels, value] of samples) metric.labels(labels).inc(value);
  };
  const { buses, uplinks, store } = health();
  const each = <T>(label: string, items: Record<string, T>, value: (item: T) => number): Sample[] =>
    Object.entries(items).map(([id, item]) => [{ [label]: id }, value(item)]);
  add(
    'link_up',
    'Whether the link is open',
    each('bus', buses, ({ link }) => Number(link === 'up')),
  );
  add(
    'round_seconds',
    'How long the last round took',
    each('bus', buses, ({ roundMs }) => (roundMs ?? 0) / 1000),
  );
  add(
    'round_overruns_total',
    'Rounds that outlasted their interval',
    each('bus', buses, ({ overruns }) => overruns),
  );
  add(
    'retries_total',
    'Commands sent again',
    each('bus', buses, ({ retries }) => retries),
  );
  add(
    'crc_errors_total',
    'Replies with a wrong CRC',
    each('bus', buses, ({ crcErrors }) => crcErrors),
  );
  add(
    'uplink_up',
    'Whether the uplink takes readings',
    each('uplink', uplinks, ({ state }) => Number(state === 'up')),
  );
  add(
    'uplink_backlog',
    'Readings that wait',
    each('uplink', uplinks, ({ backlog }) => backlog),
  );
  add(
    'uplink_dropped_total',
    'Readings removed before they were sent',
    each('uplink', uplinks, ({ dropped }) => dropped),
  );
  add(
    'uplink_refused_total',
    'Readings refused for good',
    each('uplink', uplinks, ({ refused }) => refused),
  );
  add('store_ok', 'Whether the disk takes readings', [[{}, Number(store.state === 'ok')]]);
  add('store_bytes', 'Space in use', [[{}, store.bytes]]);
  add('readings_total', 'The last seq', [[{}, store.lastSeq]]);
  add('resident_bytes', 'Memory in use', [[{}, process.memoryUsage.rss()]]);
  const retained = feed.retained();
  const readings = retained.flatMap(({ kind, payload }) => (kind === 'state' && payload) || []);
  add(
    'sensor_online',
    'Whether the sensor answers',
    retained.flatMap(({ kind, id, payload }): Sample[] =>
      kind === 'sensorStatus' ? [[{ sensor: id }, Number(payload === 'online')]] : [],
    ),
  );
  add(
    'reading_timestamp_seconds',
    'When the newest reading was measured',
    readings.map(({ sensor, time }) => [{ sensor }, Date.parse(time) / 1000]),
  );
  return { status: 200, type: 'text/plain; version=0.0.4', body: await registry.metrics() };
}
