import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { VERSION } from '../../gateway/support/package.js';
import { freePort, tempFolder, until } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { mosquitto } from '../support/mosquitto.js';
import { cli, tcpBus } from '../support/program.js';
import { probe } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const addonFile = (name) => parse(readFileSync(`deploy/home-assistant-addon/${name}`, 'utf8'));
const manifest = addonFile('config.yaml');
const PREFIX = '/api/hassio_ingress/abc';
const SUPERVISOR = '127.0.0.2';

/** Gives out the broker's login, and passes on what is under the prefix from an address of its own. */
async function supervisor(mqttService, port) {
  const from = { host: '127.0.0.1', port, localAddress: SUPERVISOR };
  const server = createServer((incoming, response) => {
    if (incoming.url === '/services/mqtt' && incoming.headers.authorization === 'Bearer token')
      response.end(JSON.stringify(mqttService ? { result: 'ok', data: mqttService } : { result: 'error' }));
    else if (!incoming.url.startsWith(`${PREFIX}/`)) response.writeHead(404).end();
    else
      request({ ...from, path: incoming.url.slice(PREFIX.length), headers: incoming.headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ).end();
  }).on('upgrade', ({ url, headers }, socket) => {
    const lines = Object.entries({ ...headers, 'x-remote-user-name': 'grower' }).map((pair) =>
      pair.join(': '),
    );
    const inner = connect(from).on('error', () => {});
    inner.write([`GET ${url.slice(PREFIX.length)} HTTP/1.1`, ...lines, '', ''].join('\r\n'));
    socket
      .on('error', () => {})
      .pipe(inner)
      .pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

async function started(mqttService, gatewayYaml = '', folder = tempFolder()) {
  const port = await freePort();
  const { link } = await tcpBus([probe('1')]);
  const options = { ...manifest.options, device: `tcp://127.0.0.1:${link.port}`, link: 'adapter' };
  writeFileSync(join(folder, 'options.json'), JSON.stringify(options));
  if (gatewayYaml) writeFileSync(join(folder, 'gateway.yaml'), gatewayYaml);
  const url = await supervisor(mqttService, port);
  const env = {
    ...process.env,
    ...{ ADDON_DATA: folder, ADDON_CONFIG: folder, SUPERVISOR_URL: url, SUPERVISOR_TOKEN: 'token' },
    ...{ INGRESS_HOST: '127.0.0.1', INGRESS_PORT: port, INGRESS_FROM: SUPERVISOR },
  };
  return { addon: cli(['addon'], { env }), url, port };
}

it('has this version, and words for every option', () => {
  expect(manifest.version).toBe(VERSION);
  expect(Object.keys(addonFile('translations/en.yaml').configuration)).toEqual(Object.keys(manifest.schema));
});

it('says what to do where Home Assistant has no broker', async () => {
  const { addon } = await started(undefined);
  expect([await addon.exited, addon.stderr]).toEqual([1, expect.stringMatching(/Mosquitto broker add-on/)]);
});

it('goes on measuring where the broker that it once had is late', async () => {
  const folder = tempFolder();
  for (const service of [{ host: '127.0.0.1', port: await freePort() }, undefined]) {
    const { addon } = await started(service, '', folder);
    await until(() => addon.stderr.includes('sensor-found'));
    await addon.kill('SIGTERM');
  }
});

describe.skipIf(lacks('mosquitto', 'chromium'))('started by the Supervisor', () => {
  it.each(['', '# Nothing yet.\n', 'buses: [{ id: second, link: { type: uart, path: ./none } }]\n'])(
    'announces one gateway, and serves its console only through ingress (%j)',
    async (file) => {
      const broker = await mosquitto();
      const listener = await subscriber(broker.url);
      const { url, port } = await started(
        { host: '127.0.0.1', port: broker.port, username: 'addons', password: 'a"${B}' },
        file,
      );
      await listener.next('sdi12_home/sensor_acclima-tr310w-10001/config');
      const page = await openPage(`${url}${PREFIX}/#/home/sensor/acclima-tr310w-10001`);
      await page.getByRole('button', { name: 'Measure now' }).click();
      expect(await listener.next('home/events', ({ type }) => type === 'command')).toMatchObject({
        user: 'grower',
      });
      await until(async () => (await fetch(`http://127.0.0.1:${port}/`)).status === 403);
    },
  );
});
