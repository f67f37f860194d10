import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';
import type { BusConfig, Config } from '../../schemas/config.js';
import { linkSettings } from '../links/settings.js';
import { GENERIC, loadProfiles } from '../profiles/profiles.js';
import { parseAddresses } from '../sdi12/address.js';
import { messageOf } from '../support/errors.js';
import { isLoopback } from '../support/listen.js';
import { durationMs, sizeBytes } from '../support/quantity.js';
import { didYouMean, type Problem } from '../support/validate.js';
import { busIdOf } from './bus-settings.js';
import { checkZones } from './check-zones.js';
import { atLeast, problem, repeats } from './problems.js';
import { serverSection } from './servers.js';

/** The rules that a JSON Schema cannot express. `folder` is where the file's relative paths start. */
export function checkConfig(config: Config, folder: string): Problem[] {
  const buses = config.buses.map((bus, index) => [`buses.${index}`, bus] as const);
  const entries = buses.flatMap(([path, bus]) =>
    (bus.sensors ?? []).map((entry, at) => [`${path}.sensors.${at}`, entry] as const),
  );
  const profiles = [
    GENERIC,
    ...loadProfiles(config.profiles && resolve(folder, config.profiles)).map(({ id }) => id),
  ];
  return [
    ...repeats(
      buses.map(([path, bus]) => [`${path}.id`, busIdOf(bus)]),
      'is the id of another bus. Give each bus an id of its own.',
    ),
    ...repeats(
      buses.map(([path, bus]) => [`${path}.link`, linkSettings(bus.link).name]),
      'is the link of another bus. List all its sensors under one bus.',
    ),
    ...repeats(
      entries.map(([path, { name }]) => [`${path}.name`, name]),
      'is the name of another sensor. Give each a name of its own.',
    ),
    ...repeats(
      entries.map(([path, { serial }]) => [`${path}.serial`, serial]),
      'is listed twice. Keep one entry.',
    ),
    ...buses.flatMap(([path, bus]) => checkBus(path, bus)),
    ...atLeast(['retention.maxSize', config.retention?.maxSize], sizeBytes, '1MB'),
    ...atLeast(
      ['retention.maxAge', config.retention?.maxAge],
      durationMs,
      '1h',
      '"m" means minutes: six months are 180d.',
    ),
    ...entries.flatMap(([path, { profile = GENERIC }]) =>
      profiles.includes(profile)
        ? []
        : problem(`${path}.profile`, `is not a known profile.${didYouMean(profile, profiles)}`),
    ),
    ...checkZones(config.zones ?? []),
    ...checkServers(config, folder),
    ...checkUplinks(config, folder),
  ];
}

function checkBus(path: string, bus: BusConfig): Problem[] {
  const entries = (bus.sensors ?? []).map((entry, at) => [`${path}.sensors.${at}`, entry] as const);
  const problems = [
    ...atLeast([`${path}.interval`, bus.interval], durationMs, '1s'),
    ...atLeast(
      [`${path}.verifyInterval`, bus.verifyInterval === 'never' ? undefined : bus.verifyInterval],
      durationMs,
      '1s',
    ),
    ...atLeast([`${path}.scanInterval`, bus.scanInterval], durationMs, '1s'),
    ...entries.flatMap(([at, { interval }]) => atLeast([`${at}.interval`, interval], durationMs, '1s')),
    ...repeats(
      entries.map(([at, { address, serial }]) => [`${at}.address`, serial ? undefined : address]),
      'is the address of another entry on this bus. Give the address where each sensor is now, or its serial.',
    ),
  ];
  for (const [at, { address, serial }] of entries) {
    if (address !== undefined) continue;
    if (serial === undefined) problems.push(problem(at, 'names no sensor. Add an address or a serial.'));
    else if (bus.scan === 'none')
      problems.push(problem(at, 'cannot be found with scan: none. Add its address.'));
  }
  try {
    parseAddresses(bus.scan ?? 'all');
  } catch (error) {
    problems.push(problem(`${path}.scan`, `is wrong: ${messageOf(error)}`));
  }
  return problems;
}

function checkServers(config: Config, folder: string): Problem[] {
  const users = serverSection(config, 'broker')?.users ?? [];
  const problems = repeats(
    users.map(({ username }, at) => [`broker.users.${at}.username`, username]),
    'is listed twice. Keep one.',
  );
  const [broker, page] = [serverSection(config, 'broker'), serverSection(config, 'console')];
  if (broker?.port && broker.port === page?.port && broker.host === page.host)
    problems.push(problem('console.port', "is the broker's port too. Give each its own."));
  for (const name of ['broker', 'console'] as const) {
    const { host, tls } = serverSection(config, name) ?? {};
    if (host !== undefined && !isLoopback(host) && users.length === 0) {
      problems.push(
        problem(
          `${name}.host`,
          'is open to the network, so it needs passwords. Add broker.users, each with username, password and role, or use 127.0.0.1.',
        ),
      );
    }
    problems.push(...unreadableFiles(`${name}.tls`, tls, folder));
  }
  return problems;
}

function checkUplinks(config: Config, folder: string): Problem[] {
  const uplinks = (config.uplinks ?? []).map((uplink, at) => [`uplinks.${at}`, uplink] as const);
  const problems = repeats(
    uplinks.map(([path, { id }]) => [`${path}.id`, id]),
    'is the id of another uplink. Give each an id of its own.',
  );
  for (const [path, uplink] of uplinks) {
    const { tls } = uplink;
    const url = 'url' in uplink ? uplink.url : undefined;
    if (url !== undefined && !URL.canParse(url))
      problems.push(problem(`${path}.url`, 'is not a valid URL. Check its host and port.'));
    if (tls && url !== undefined && !/^(mqtts|wss|https):/.test(url)) {
      problems.push(
        problem(`${path}.tls`, 'is set, but the URL is not encrypted. Use mqtts://, wss:// or https://.'),
      );
    }
    if (tls && !tls.cert !== !tls.key)
      problems.push(problem(`${path}.tls`, 'needs both cert and key, or neither.'));
    if (uplink.type === 'mqtt' && uplink.password && !uplink.username)
      problems.push(problem(`${path}.password`, 'needs a username beside it.'));
    if (uplink.type === 'azure-iot-hub') {
      if (!uplink.sharedAccessKey === !tls?.cert)
        problems.push(problem(path, 'needs either sharedAccessKey, or tls with cert and key.'));
      problems.push(...atLeast([`${path}.tokenLifetime`, uplink.tokenLifetime], durationMs, '2s'));
    }
    if (uplink.type === 'http' && (uplink.format === 'sensorthings') !== (uplink.datastreams !== undefined)) {
      problems.push(problem(path, 'needs format: sensorthings and datastreams together, or neither.'));
    }
    if ('keepAlive' in uplink)
      problems.push(...atLeast([`${path}.keepAlive`, uplink.keepAlive], durationMs, '1s'));
    problems.push(...unreadableFiles(`${path}.tls`, tls, folder));
  }
  return problems;
}

function unreadableFiles(
  path: string,
  tls: { ca?: string; cert?: string; key?: string } | undefined,
  folder: string,
): Problem[] {
  return (['ca', 'cert', 'key'] as const).flatMap((key) => {
    try {
      if (tls?.[key]) accessSync(resolve(folder, tls[key]), constants.R_OK);
      return [];
    } catch {
      return problem(
        `${path}.${key}`,
        "is not a file that this user can read. Give a PEM file's path, relative to this file.",
      );
    }
  });
}
