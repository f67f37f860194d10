import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { serialChannel } from '../../gateway/links/serial-channel.js';
import { freePort, tempFolder, until } from '../support/basics.js';
import { cli, cliResult, runGateway, writeConfig } from '../support/program.js';
import { subscriber } from '../support/subscriber.js';

const buses = [{ link: { type: 'adapter', path: './no-such-port' } }];

async function silentServer() {
  const server = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

it('check exits 0 for a good file, and 2 with file and line for a bad one', async () => {
  expect(await cliResult(['check', '--config', writeConfig({ buses })])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/is valid/),
  });
  const path = join(tempFolder(), 'bad.yaml');
  writeFileSync(path, 'buses:\n  - link: { type: adapter, path: x, bauds: 1 }\n');
  for (const command of ['check', 'run']) {
    expect(await cliResult([command, '--config', path])).toEqual({
      code: 2,
      stdout: '',
      stderr: `${path}:2: buses[0].link.bauds is not a known key. Did you mean "baud"?\n`,
    });
  }
});

it.each([
  [['run']],
  [['frobnicate']],
  [['check']],
  [['doctor', '--port', 'x', '--supply', '5V']],
  [['doctor', '--port', 'x', '--cable', '80m', '--gauge', '1']],
  [['scan', '--port', 'x', '--baud', 'fast']],
  [['check', '-c', 'none.yaml']],
])('exits 2 on the wrong call %j', async (args) => {
  const { code, stderr } = await cliResult(args);
  expect(code).toBe(2);
  expect(stderr).not.toMatch(/\n\s+at /);
});

it('says plainly that a port is taken', async () => {
  const port = await silentServer();
  expect(await cliResult(['run', '--config', writeConfig({ buses, broker: { port } })])).toMatchObject({
    code: 1,
    stderr: `Port ${port} on 127.0.0.1 is taken by another program. Stop that program, or set another broker.port.\n`,
  });
});

it('says plainly that the data folder is in use', async () => {
  const config = writeConfig({ buses });
  await runGateway(config);
  expect(await cliResult(['run', '--config', config])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Another gateway is using the data folder/),
  });
});

it('says plainly that the serial port needs a permission', async () => {
  // Root may open anything, so the driver's own refusal is played here.
  const binding = {
    open: () => Promise.reject(new Error('Error: Permission denied, cannot open /dev/ttyUSB0')),
  };
  await expect(serialChannel('/dev/ttyUSB0', 9600, binding)({})).rejects.toThrow(
    /No permission to open .* dialout/,
  );
});

it('shutdown before the first connection: ends by itself, cleanly, with JSON logs', async () => {
  const url = `mqtt://127.0.0.1:${await silentServer()}`;
  const gateway = await runGateway(
    writeConfig({ buses, broker: { port: 0 }, uplinks: [{ id: 'up', type: 'mqtt', url }] }),
  );
  expect(await gateway.kill('SIGTERM')).toBe(0);
  expect(
    gateway.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg)
      .at(-1),
  ).toBe('Stopped.');
});

it('the demo publishes readings that are marked as simulated', async () => {
  const port = await freePort();
  const demo = cli(['demo', '--broker-port', String(port), '--console-port', '0'], { cwd: tempFolder() });
  await until(() => demo.stdout);
  const listener = await subscriber(`mqtt://127.0.0.1:${port}`);
  expect((await listener.next('bed-1-10cm/state')).values.vwc).toBeGreaterThan(5);
  expect(await listener.next('/health')).toMatchObject({ simulated: true });
});

it('simulate plugs, unplugs and swaps probes from its standard input', async () => {
  const simulator = cli(['simulate', '--tcp', '0', '--pace', 'instant', '--sensors', '0-2']);
  const [port] = await until(() => /tcp:\S+\d/.exec(simulator.stdout));
  simulator.child.stdin.write(
    'swap 0 1\nunplug 2\nplug 2\nplug 3 20008050\nplug 4:meter-teros-12\nunplug 9\n',
  );
  await until(() => simulator.stderr.includes('"9" names no simulated sensor'));
  const { sensors } = JSON.parse(
    (await cliResult(['scan', '--port', port, '--addresses', '0-5', '--json'])).stdout,
  );
  expect(sensors.slice(0, 4).map(({ serial }) => serial)).toEqual([
    '20008049',
    '20008048',
    '20009003',
    '20008050',
  ]);
  expect(sensors.slice(4)).toMatchObject([{ address: '4', vendor: 'METER' }]);
});
