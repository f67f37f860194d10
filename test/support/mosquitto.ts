import { chmodSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { answers, freePort, launch, tempFolder, until } from './basics.js';
import { pathOf } from './tools.js';

async function startContainer(configPath, folder, port) {
  const { GenericContainer, Wait } = await import('testcontainers');
  class OnLoopback extends GenericContainer {
    async beforeContainerCreated() {
      this.hostConfig.PortBindings = { [`${port}/tcp`]: [{ HostIp: '127.0.0.1', HostPort: String(port) }] };
    }
  }
  const container = await new OnLoopback('eclipse-mosquitto:2')
    .withExposedPorts({ container: port, host: port })
    .withBindMounts([{ source: folder, target: folder }])
    .withCommand(['mosquitto', '-c', configPath])
    .withWaitStrategy(Wait.forLogMessage(/running/))
    .start();
  return { stop: () => container.stop({ timeout: 5000 }), log: () => '' };
}

function startBinary(configPath) {
  const process = launch(pathOf('mosquitto'), ['-c', configPath]);
  return { stop: () => process.kill('SIGTERM'), log: () => process.stderr };
}

/** Real Mosquitto: in a container where a Docker engine answers, else the local binary. Files go in `folder`. */
export async function mosquitto({ settings = [] as string[], folder = tempFolder(), port = 0 } = {}) {
  port ||= await freePort();
  const inDocker = !!process.env.TEST_DOCKER;
  const configPath = join(folder, 'mosquitto.conf');
  const lines = [
    `user ${inDocker ? 'root' : userInfo().username}`,
    'max_queued_messages 1000000',
    'set_tcp_nodelay true',
    ...(settings.some((line) => line.startsWith('allow_anonymous')) ? [] : ['allow_anonymous true']),
    `listener ${port} ${inDocker ? '0.0.0.0' : '127.0.0.1'}`,
    ...settings,
  ];
  writeFileSync(configPath, `${lines.join('\n')}\n`);
  chmodSync(folder, 0o755);
  let running;
  const broker = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    async start() {
      running = inDocker ? await startContainer(configPath, folder, port) : startBinary(configPath);
      await until(
        () => answers(port),
        () => `Mosquitto to start: ${running.log()}`,
      );
    },
    async stop() {
      await running?.stop();
      running = undefined;
    },
  };
  await broker.start();
  onTestFinished(() => broker.stop());
  return broker;
}
