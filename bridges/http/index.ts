import { deliver } from '../../gateway/store/deliver.js';
import { Backoff } from '../../gateway/support/backoff.js';
import { sleep } from '../../gateway/support/clock.js';
import { messageOf } from '../../gateway/support/errors.js';
import { Rejected, settingAside } from '../../gateway/uplinks/refusals.js';
import { Unauthorized } from '../../gateway/uplinks/status.js';
import { Throttle } from '../../gateway/uplinks/throttle.js';
import { readTls } from '../../gateway/uplinks/tls.js';
import type { RunUplink } from '../../gateway/uplinks/uplink.js';
import type { HttpUplink } from '../../schemas/uplinks.js';
import { ENCODERS } from './encoders.js';
import { type Answer, post } from './post.js';

/** These are about what was sent. Any other failure, a 404 too, is about the server or the set-up. */
const ABOUT_THE_RECORD = [400, 409, 413, 422];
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

  const send = settingAside(async (readings) => {
    const {
      path,
      contentType = 'application/json',
      body,
      refusedIn,
    } = ENCODERS[config.format ?? 'json'](readings, config);
    // Still a turn of the event loop, or a long run of unmapped readings would hold up the buses.
    if (body.length === 0) return sleep(clock, 0, stop);
    const url = new URL(config.url);
    if (path) url.pathname = url.pathname.replace(/\/$/, '') + path;
    await throttle.take(stop);
    const headers = {
      'content-type': contentType,
      ...(login && { authorization: login }),
      ...config.headers,
    };
    const answer = await post(url, JSON.stringify(body), {
      headers,
      signal: stop,
      ...readTls(config.tls),
    }).catch((error: unknown) => {
      throw new Error(`Cannot reach ${origin} (${messageOf(error)}). Check the URL and the network.`);
    });
    if (answer.status < 200 || answer.status > 299) {
      askedWaitMs = retryAfterMs(answer, clock.wallMs());
      throw failureOf(answer, origin);
    }
    const refused = refusedIn?.(answer.body) ?? [];
    if (refused.length > 0)
      throw new Rejected(
        `${origin} did not store one of its observations. Check the datastream ids.`,
        refused,
      );
    backoff.reset();
    status.up(origin);
  }, context);

  while (!stop.aborted) {
    await deliver(cursor, { batchSize: config.batchSize ?? 50, window: 1, send }, stop).catch(
      (error: unknown) => {
        if (!stop.aborted) status.down(error);
      },
    );
    await sleep(clock, Math.max(askedWaitMs, backoff.nextMs()), stop).catch(() => {});
    askedWaitMs = 0;
  }
};
