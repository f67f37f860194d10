import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { SimulatedBus, serveTcp } from '../../gateway/simulator/index.js';
import { launch, tempFolder, until } from './basics.js';

export const MAIN = resolve('dist/gateway/cli/main.js');

/** The built program. */
export function cli(args, options = {}) {
  return launch(process.execPath, [MAIN, ...args], options);
}

export async function cliResult(args, { input = '', ...options } = {}) {
  const program = cli(args, options);
  program.child.stdin.on('error', () => {}).end(input);
  const code = await program.exited;
  return { code, stdout: program.stdout, stderr: program.stderr };
}

/** Servers are off unless the test asks for them. */
export function writeConfig(config, folder = tempFolder()) {
  const path = join(folder, 'gateway.yaml');
  writeFileSync(path, stringify({ id: 'test', broker: false, console: false, ...config }));
  return path;
}

export async function runGateway(configPath, options = {}) {
  const gateway = cli(['run', '--config', configPath], options);
  await until(
    () => gateway.stderr.includes('runs as'),
    () => `the gateway to start: ${gateway.stderr}`,
  );
  return gateway;
}

/** Two pseudo-terminals joined like a cable. */
export async function serialPair() {
  const folder = tempFolder();
  const [host, device] = [join(folder, 'host'), join(folder, 'device')];
  const socat = launch('socat', [`pty,raw,echo=0,link=${host}`, `pty,raw,echo=0,link=${device}`]);
  await until(() => existsSync(host) && existsSync(device));
  return { host, device, socat };
}

/** A simulated adapter on TCP that lives in the test's process, so that it outlives a killed gateway. */
export async function tcpBus(sensors, options = {}) {
  const bus = new SimulatedBus({ pace: 'instant', ...options });
  for (const sensor of sensors) bus.add(sensor);
  const server = await serveTcp(bus, { port: 0, mode: 'adapter' });
  onTestFinished(() => server.close());
  return { bus, link: { type: 'tcp', host: '127.0.0.1', port: server.port, startupDelay: '0s' } };
}
