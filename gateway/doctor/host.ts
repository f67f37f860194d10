import { once } from 'node:events';
import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { connect as connectTls } from 'node:tls';
import type { Uplink } from '../../schemas/uplinks.js';
import { openConnection } from '../mqtt/connect.js';
import { UNCONFIRMED } from '../mqtt/stay-connected.js';
import { systemBoot } from '../support/boot.js';
import { EARLIEST_WALL_MS } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import { readTls } from '../uplinks/tls.js';
import { type Finding, fail, failFrom, ok, warn, warnFrom } from './finding.js';

const LEAST_FREE_MB = 200;
const PORTS: Record<string, number> = { 'mqtt:': 1883, 'mqtts:': 8883, 'http:': 80, 'ws:': 80 };

export function checkClock(wallMs: number): Finding {
  const message = `It is ${new Date(wallMs).toISOString().slice(0, 19)} UTC here.`;
  if (wallMs < EARLIEST_WALL_MS) return fail('Clock', message, 'Set it: sudo timedatectl set-ntp true');
  const { hasBattery, synchronised } = systemBoot(EARLIEST_WALL_MS);
  if (process.platform !== 'linux' || hasBattery || synchronised) return ok('Clock', message);
  return warn(
    'Clock',
    `${message} No clock battery or time server was found.`,
    'Fit a real-time clock, or make sure that NTP reaches this computer after a power cut.',
  );
}

export function checkDisk(dataDir: string): Finding {
  let folder = dataDir;
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(folder, constants.W_OK);
  } catch {
    return fail(
      'Disk',
      `This user may not write to ${folder}.`,
      "Run as the gateway's user, or change the folder's owner.",
    );
  }
  const { bavail, bsize } = statfsSync(folder);
  const freeMb = Math.round((bavail * bsize) / 1e6);
  const message = `${freeMb} MB are free for ${dataDir}.`;
  return freeMb < LEAST_FREE_MB
    ? fail('Disk', message, 'Free some space, or lower retention.maxSize.')
    : ok('Disk', message);
}

/** Publishes nothing. Only a plain broker is logged in to, since a platform would drop the device's own connection. */
export async function checkUplink(uplink: Uplink): Promise<Finding> {
  const subject = `Uplink ${uplink.id}`;
  const signal = AbortSignal.timeout(15_000);
  if (uplink.type === 'mqtt') {
    const { url, username, password, protocol = 'auto' } = uplink;
    return openConnection(
      url,
      { ...(username && { username, password }), ...readTls(uplink.tls) },
      protocol,
      signal,
    ).then(
      ({ client }) =>
        client.end(true).options.protocolVersion === 5
          ? ok(subject, 'The broker takes the login.')
          : warnFrom(subject, UNCONFIRMED),
      (error: unknown) => failFrom(subject, messageOf(error)),
    );
  }
  const url = new URL(
    'url' in uplink
      ? uplink.url
      : `mqtts://${'host' in uplink ? uplink.host : uplink.endpoint}:${uplink.port ?? 8883}`,
  );
  const target = { host: url.hostname, port: Number(url.port || (PORTS[url.protocol] ?? 443)) };
  const secure = /^(mqtts|https|wss):/.test(url.protocol);
  const socket = secure
    ? connectTls({
        ...target,
        ...(/[a-z]/i.test(target.host) && { servername: target.host }),
        ...readTls(uplink.tls),
      })
    : connect(target);
  try {
    await once(socket, secure ? 'secureConnect' : 'connect', { signal });
    return ok(subject, `${url.host} can be reached. Its credentials are tried only by a running gateway.`);
  } catch (error) {
    return fail(
      subject,
      `Cannot reach ${url.host} (${messageOf(error)}).`,
      'Check the address, the network and the files under tls.',
    );
  } finally {
    socket.destroy();
  }
}
