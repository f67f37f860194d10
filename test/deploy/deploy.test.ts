import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { feedWatchdog } from '../../gateway/app/watchdog.js';
import { loadConfig } from '../../gateway/config/load.js';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { VERSION } from '../../gateway/support/package.js';
import { freePort, launch, tempFolder, until } from '../support/basics.js';
import { MAIN } from '../support/program.js';
import { probe, rig } from '../support/rig.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('systemd-analyze', 'socat'))('systemd', () => {
  it('finds nothing wrong with the unit', () => {
    const { status, stderr } = spawnSync(
      'systemd-analyze',
      ['verify', 'deploy/systemd/sdi12-gateway.service'],
      { encoding: 'utf8' },
    );
    expect([status, stderr.split('\n').filter((line) => line.includes('sdi12'))]).toEqual([0, []]);
  });

  it('hears from the watchdog only while no bus is stuck', async () => {
    const socket = join(tempFolder(), 'notify');
    const systemd = launch('socat', ['-u', `UNIX-RECV:${socket}`, '-']);
    await until(() => existsSync(socket));
    const [logs, stuck] = [[], ['main']];
    const logger = pino({}, { write: (line) => logs.push(line) });
    onTestFinished(
      feedWatchdog(() => stuck, logger, { ...process.env, NOTIFY_SOCKET: socket, WATCHDOG_USEC: '800000' }),
    );
    await until(() => logs.length >= 3);
    expect(systemd.stdout).toBe('');
    stuck.pop();
    await until(() => systemd.stdout.includes('WATCHDOG=1'));
  });
});

it('a bus is stuck when a job never ends, but not during a long measurement or when it is idle', async () => {
  const slow = new ScriptedSensor({
    address: '1',
    identity: '13ACME    SLOW  1.0',
    groups: { M: '+1' },
    seconds: 400,
    measureMs: 399_000,
  });
  const test = await rig({ sensors: [probe('0'), slow], bus: { interval: '1h' } });
  for (let minute = 0; minute < 15; minute++) {
    await test.advance(60_000);
    expect(test.gateway.stuckBuses()).toEqual([]);
  }
  let release;
  void test.gateway.buses[0].bus.run(
    'command',
    () =>
      new Promise((resolve) => {
        release = resolve;
      }),
  );
  await test.advance(130_000);
  expect(test.gateway.stuckBuses()).toEqual(['main']);
  release();
});

it('compose names files that exist, publishes on loopback only, and has a valid gateway configuration', () => {
  const { services } = parse(readFileSync('docker-compose.yml', 'utf8'), { merge: true });
  for (const { volumes = [], ports = [], build } of Object.values(services)) {
    for (const path of [
      ...volumes.filter((each) => each.startsWith('.')).map((each) => each.split(':')[0]),
      ...(build ? [build.dockerfile] : []),
    ])
      expect(existsSync(path), path).toBe(true);
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
  }
  expect(loadConfig('deploy/docker/gateway.yaml').buses[0].link.host in services).toBe(true);
});

it.skipIf(lacks('jq'))("the add-on's script turns its options into a running gateway", async () => {
  const manifest = parse(readFileSync('deploy/home-assistant-addon/config.yaml', 'utf8'));
  expect(manifest.version).toBe(VERSION);
  const folder = tempFolder();
  const options = {
    ...manifest.options,
    device: join(folder, 'tty'),
    mqtt_url: `mqtt://127.0.0.1:${await freePort()}`,
    mqtt_username: 'u',
    mqtt_password: 'a"${B}',
  };
  expect(Object.keys(options).sort()).toEqual(Object.keys(manifest.schema).sort());
  writeFileSync(join(folder, 'options.json'), JSON.stringify(options));
  symlinkSync(MAIN, join(folder, 'sdi12-gateway'));
  execFileSync('sh', ['-n', 'deploy/home-assistant-addon/run.sh']);
  const addon = launch('sh', ['deploy/home-assistant-addon/run.sh'], {
    env: { ...process.env, ADDON_DATA: folder, ADDON_CONFIG: folder, PATH: `${folder}:${process.env.PATH}` },
  });
  await until(
    () => addon.stderr.includes('runs as \\"home\\"'),
    () => addon.stderr,
  );
});
