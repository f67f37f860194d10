import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { feedWatchdog } from '../../gateway/app/watchdog.js';
import { loadConfig } from '../../gateway/config/load.js';
import { installService } from '../../gateway/setup/service.js';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { launch, tempFolder, until } from '../support/basics.js';
import { writeConfig } from '../support/program.js';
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

  it('installs a unit that it finds nothing wrong with, whatever the folder is called, and starts it', () => {
    const root = tempFolder();
    const folder = join(root, 'my 100% $farm');
    for (const path of [folder, join(root, 'run/systemd/system'), join(root, 'etc/systemd/system')])
      mkdirSync(path, { recursive: true });
    writeFileSync(join(root, 'systemctl'), `#!/bin/sh\necho "$*" >> ${root}/calls\n`, { mode: 0o755 });
    vi.stubEnv('PATH', `${root}:${process.env.PATH}`);
    onTestFinished(() => void vi.unstubAllEnvs());
    const config = writeConfig({ buses: [{ link: { type: 'uart', path: '/dev/ttyUSB0' } }] }, folder);
    installService(config, loadConfig(config), root);
    expect(readFileSync(join(root, 'calls'), 'utf8')).toBe(
      'daemon-reload\nenable sdi12-gateway\nrestart sdi12-gateway\n',
    );
    const unit = join(root, 'etc/systemd/system/sdi12-gateway.service');
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' });
    expect([status, stderr.split('\n').filter((line) => line.includes('sdi12'))]).toEqual([0, []]);
    expect(readFileSync(unit, 'utf8')).toMatch(/^ExecStart=.*my 100%% \$\$farm\/gateway.yaml"$/m);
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
