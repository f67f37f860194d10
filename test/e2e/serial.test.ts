import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { AcclimaSensor, SimulatedBus, serveSerial } from '../../gateway/simulator/index.js';
import { answers, freePort, launch, RARELY, range, tempFolder, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { cli, cliResult, runGateway, serialPair, tcpBus, writeConfig } from '../support/program.js';
import { probe } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks, pathOf } from '../support/tools.js';

async function probesOn(path, mode = 'adapter') {
  const bus = new SimulatedBus({ pace: mode === 'uart' ? 'instant' : 'real' });
  for (const address of ['0', '1']) bus.add(new AcclimaSensor({ address, serial: `2000${address}` }));
  const server = await serveSerial(bus, { path, mode });
  onTestFinished(() => server.close());
  return bus;
}

async function watched(buses) {
  const broker = await mosquitto();
  const listener = await subscriber(broker.url);
  const gateway = await runGateway(
    writeConfig({ buses, uplinks: [{ id: 'up', type: 'mqtt', url: broker.url }] }),
  );
  return { listener, gateway };
}

async function expectRightReadings(listener, bus) {
  for (const address of ['0', '1']) {
    const { raw, values, serial } = await listener.next(`acclima-tr310w-2000${address}/reading`);
    expect(bus.measurements).toContainEqual(expect.objectContaining({ serial, address, values: raw }));
    expect(Object.values(values)).toEqual(raw.match(/[+-][\d.]+/g).map(Number));
  }
}

describe.skipIf(lacks('socat', 'mosquitto'))('the built program on a pseudo-terminal', () => {
  it.each(['adapter', 'uart'])('puts right readings on Mosquitto through %s', async (type) => {
    const { host, device } = await serialPair();
    const bus = await probesOn(device, type);
    const { listener, gateway } = await watched([
      { link: { type, path: host, startupDelay: '0s' }, interval: '2s', scan: '0-2' },
    ]);
    await expectRightReadings(listener, bus);
    expect(await gateway.kill('SIGTERM')).toBe(0);
    await listener.next('test/status', (status) => status === 'offline');
  });

  it.skipIf(lacks('ser2net'))('reads an adapter behind ser2net', async () => {
    const folder = tempFolder();
    const { host, device } = await serialPair();
    const bus = await probesOn(device);
    const port = await freePort();
    const settings = join(folder, 'ser2net.yaml');
    writeFileSync(
      settings,
      `connection: &bus\n  accepter: tcp,127.0.0.1,${port}\n  connector: serialdev,${host},9600n81,local\n  options:\n    kickolduser: true\n`,
    );
    launch(pathOf('ser2net'), ['-n', '-u', '-c', settings, '-P', join(folder, 'pid')]);
    await until(() => answers(port));
    const { listener } = await watched([
      { link: { type: 'tcp', host: '127.0.0.1', port }, interval: '2s', scan: '0-2' },
    ]);
    await expectRightReadings(listener, bus);
  });

  it('waits for a missing port, notices an unplug while idle, and reopens, while another bus goes on', async () => {
    const folder = tempFolder();
    const other = await tcpBus([probe('5')]);
    const { listener, gateway } = await watched([
      {
        id: 'usb',
        link: { type: 'adapter', path: join(folder, 'host'), startupDelay: '0s' },
        interval: RARELY,
        scan: '1',
      },
      { id: 'other', link: other.link, interval: '1s', scan: '5' },
    ]);
    const events = (type) =>
      listener.all('/events').filter((event) => event.type === type && event.bus === 'usb');
    expect((await until(() => events('link-down')[0])).message).toMatch(/There is no serial port/);
    await listener.next('/reading', ({ bus }) => bus === 'other');
    for (const round of [1, 2]) {
      // The port appears only once its sensors listen, since the next scan is an hour away.
      const { host, device, socat } = await serialPair();
      await probesOn(device);
      symlinkSync(host, join(folder, 'host'));
      await until(() => listener.all('/reading').filter(({ bus }) => bus === 'usb').length >= round);
      rmSync(join(folder, 'host'));
      await socat.kill('SIGTERM');
      await until(
        () => events('link-down').filter(({ message }) => /went away/.test(message)).length >= round,
      );
    }
    // Reads, not time: after a hang-up `serialport` would make many thousands a second.
    const reads = () => Number(/syscr: (\d+)/.exec(readFileSync(`/proc/${gateway.child.pid}/io`, 'utf8'))[1]);
    if (process.platform !== 'linux') return;
    // The garbage collector makes a short burst too, so it is the quietest second that counts.
    const perSecond = [];
    for (const _ of range(1, 4)) {
      const before = reads();
      await delay(1000);
      perSecond.push(reads() - before);
    }
    expect(Math.min(...perSecond)).toBeLessThan(100);
  });

  it('scans and talks to its own simulator', async () => {
    const { host, device } = await serialPair();
    const simulator = cli([
      'simulate',
      '--port',
      device,
      '--link',
      'uart',
      '--sensors',
      '1,b',
      '--pace',
      'instant',
    ]);
    await until(() => simulator.stdout);
    const flags = ['--port', host, '--link', 'uart'];
    const scan = await cliResult(['scan', ...flags, '--addresses', '0-2,a-c', '--json']);
    expect(JSON.parse(scan.stdout).sensors).toMatchObject([
      { address: '1', vendor: 'Acclima' },
      { address: 'b' },
    ]);
    const talk = await cliResult(['terminal', ...flags], { input: '1M!\n1D0!\n7!\n' });
    expect(talk.stdout).toMatch(/^10015\n1\n1(\+[\d.]+){5}\n$/);
    expect(talk).toMatchObject({ code: 1, stderr: expect.stringMatching(/No sensor answers at address 7/) });
  });

  it('says that a pseudo-terminal has no break signal, and what to set instead', async () => {
    const { host } = await serialPair();
    const config = writeConfig({ buses: [{ link: { type: 'uart', path: host, break: 'signal' } }] });
    expect(await cliResult(['scan', '--config', config])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Set break: baud/),
    });
  });
});
