import { quantityOf } from '../../gateway/profiles/quantities.js';
import { deliver } from '../../gateway/store/deliver.js';
import { Backoff } from '../../gateway/support/backoff.js';
import { sleep } from '../../gateway/support/clock.js';
import { messageOf } from '../../gateway/support/errors.js';
import type { Logger } from '../../gateway/support/logger.js';
import { VERSION } from '../../gateway/support/package.js';
import { Holding, SensorRefused } from '../../gateway/uplinks/holding.js';
import { byHalves, Rejected, type Send, settingAside } from '../../gateway/uplinks/refusals.js';
import { Unauthorized } from '../../gateway/uplinks/status.js';
import { Throttle } from '../../gateway/uplinks/throttle.js';
import { readTls } from '../../gateway/uplinks/tls.js';
import type { RunUplink } from '../../gateway/uplinks/uplink.js';
import type { Reading } from '../../schemas/payloads.js';
import type { HttpUplink } from '../../schemas/uplinks.js';
import type { ZoneState } from '../../schemas/zones.js';
import { sendZones, ZONE_UNITS, zoneValues } from '../zones.js';
import { ENCODERS, type Encoded, type Point } from './encoders.js';
import { type Answer, post } from './post.js';

/** These are about what was sent. Any other failure, a 404 too, is about the server or the set-up. */
const ABOUT_THE_RECORD = [400, 413, 422];
/** How a server answers the repeat that a lost answer or a power cut makes. */
const ALREADY_STORED = 409;
const LONGEST_WAIT_MS = 86_400_000;

/** Seconds, or a date. */
function retryAfterMs({ retryAfter = '' }: Answer, wallMs: number): number {
  const ms = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - wallMs;
  return Math.min(ms || 0, LONGEST_WAIT_MS);
}

/** The answer's body is not quoted, since servers echo keys in it. */
function failureOf({ status }: Answer, origin: string): Error {
  if (status === 401 || status === 403)
    return new Unauthorized(`${origin} answers ${status}. Check the key or password.`);
  if (ABOUT_THE_RECORD.includes(status)) return new Rejected(`${origin} answers ${status}.`);
  return new Error(
    `${origin} answers ${status}.${status < 500 && status !== 408 && status !== 429 ? ' Check the URL and the format.' : ''}`,
  );
}

/** A misspelt sensor or key under `datastreams` would otherwise send nothing without a word. */
function unmappedWarner({ id, datastreams }: HttpUplink, logger: Logger): (reading: Reading) => void {
  const seen = new Set<string>();
  return ({ sensor, values }) => {
    if (!datastreams || seen.has(sensor)) return;
    seen.add(sensor);
    const warn = (message: string): void => logger.warn({ uplink: id, sensor }, `Uplink "${id}": ${message}`);
    if (!Object.hasOwn(datastreams, sensor))
      warn(`${sensor} is not listed under datastreams, so it is not sent.`);
    for (const key of Object.keys(datastreams[sensor] ?? {}).filter((each) => !(each in values)))
      warn(`${sensor} has no value "${key}". It has ${Object.keys(values).join(', ')}.`);
  };
}

export const runHttp: RunUplink<HttpUplink> = async (config, context, stop) => {
  const { cursor, status, clock } = context;
  // Paths and queries may hold keys.
  const { origin } = new URL(config.url);
  const throttle = new Throttle(clock, config.maxRate ?? 2);
  const backoff = new Backoff(1000, 300_000);
  const login =
    config.username &&
    `Basic ${Buffer.from(`${config.username}:${config.password ?? ''}`).toString('base64')}`;
  let askedWaitMs = 0;

  /** `datastreams` may list a sensor under an id that it has since lost, or did not have yet. */
  const listedId = (sensor: string): string => {
    const ids = Object.keys(config.datastreams ?? {});
    return ids.includes(sensor)
      ? sensor
      : (ids.find((id) => context.currentId(id) === context.currentId(sensor)) ?? sensor);
  };
  const unitOf = (sensor: string, key: string): string | undefined =>
    quantityOf(key)?.unit ??
    (sensor.startsWith('zones/')
      ? ZONE_UNITS[key]
      : context.feed.current('info', context.currentId(sensor))?.fields.find((field) => field.key === key)
          ?.unit);
  const { format = 'json', batchSize = 50 } = config;
  const encode = (points: Point[]): Encoded => ENCODERS[format](points, { config, listedId, unitOf });

  async function request({ path, contentType = 'application/json', body, isText }: Encoded): Promise<Answer> {
    const url = new URL(config.url);
    if (path) url.pathname = url.pathname.replace(/\/$/, '') + path;
    await throttle.take(stop);
    const headers = {
      'content-type': contentType,
      'user-agent': `sdi12-gateway/${VERSION}`,
      ...(login && { authorization: login }),
      ...config.headers,
    };
    const answer = await post(url, isText ? `${body.join('\n')}\n` : JSON.stringify(body), {
      headers,
      signal: stop,
      ...readTls(config.tls),
    }).catch((error: unknown) => {
      throw new Error(`Cannot reach ${origin} (${messageOf(error)}). Check the URL and the network.`);
    });
    if ((answer.status >= 200 && answer.status <= 299) || answer.status === ALREADY_STORED) return answer;
    askedWaitMs = retryAfterMs(answer, clock.wallMs());
    const failure = failureOf(answer, origin);
    // HydroServer answers so for the whole request where one datastream is unknown, or in another workspace.
    if (config.datastreams && [403, 404].includes(answer.status))
      throw new SensorRefused(
        `${origin} answers ${answer.status}. Check the ids of its datastreams${answer.status === 403 ? ', and the key' : ''}.`,
        failure,
      );
    throw failure;
  }

  async function offer(readings: Reading[]): Promise<void> {
    const encoded = encode(readings);
    const answer = await request(encoded);
    if (answer.status === ALREADY_STORED) {
      // The server has some of this, and may lack the rest.
      if (readings.length > 1) return byHalves(readings, offer);
      if (encoded.refusedIn && encoded.body.length > 1)
        for (const stream of encoded.body) await request({ ...encoded, body: [stream] });
    }
    const refused = encoded.refusedIn?.(answer.body);
    const reason = `${origin} did not store an observation of datastream ${refused?.datastreams.join(', ')}. Check that id.`;
    if (refused?.all) throw new Rejected(reason);
    // The rest is stored, and offering it again would store it twice.
    for (const reading of readings.filter((each) => refused?.readings.includes(each)))
      context.setAside(reading, reason);
    backoff.reset();
    status.up(origin);
  }

  const offerOrSetAside = settingAside(offer, context);
  const warnOfUnmapped = unmappedWarner(config, context.logger);
  const mappedOnly =
    (send: Send): Send =>
    (readings) => {
      for (const reading of readings) warnOfUnmapped({ ...reading, sensor: listedId(reading.sensor) });
      const mapped = config.datastreams
        ? readings.filter((reading) => encode([reading]).body.length > 0)
        : readings;
      // Still a turn of the event loop, or a long run of unmapped readings would hold up the buses.
      return mapped.length > 0 ? send(mapped) : sleep(clock, 0, stop);
    };

  async function sendZone(state: ZoneState): Promise<void> {
    const point = {
      gateway: state.gateway,
      sensor: `zones/${state.zone}`,
      time: state.time,
      values: zoneValues(state),
      flags: [],
    };
    const encoded: Encoded = format === 'json' ? { body: [state] } : encode([point]);
    if (encoded.body.length === 0) return;
    const answer = await request(encoded);
    const [refused] = encoded.refusedIn?.(answer.body).datastreams ?? [];
    if (refused) throw new Error(`${origin} did not store it in datastream ${refused}. Check that id.`);
  }
  // A receiver of plain JSON expects nothing but readings unless it was asked.
  if (config.zones ?? format !== 'json') void sendZones(context, stop, sendZone);

  const holding = new Holding(mappedOnly(offerOrSetAside), batchSize, context);
  const send = mappedOnly(holding.send);
  while (!stop.aborted) {
    await deliver(cursor, { batchSize, window: 1, send, idle: holding.idle }, stop).catch(
      (error: unknown) => {
        if (!stop.aborted) status.down(error);
      },
    );
    await sleep(clock, Math.max(askedWaitMs, backoff.nextMs()), stop).catch(() => {});
    askedWaitMs = 0;
  }
};
