import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { freePort, launch, range, tempFolder, until } from '../support/basics.js';
import { certificates } from '../support/certificates.js';
import { mosquitto } from '../support/mosquitto.js';
import { awsIot, azureHub, httpPlatform, keyOf, thingsBoard } from '../support/platforms.js';
import { cliResult, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { proxy } from '../support/proxy.js';
import { probe } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

/** Real Node-RED with the shipped flows, set up as a user would; its debug nodes also print. */
async function nodeRed(brokerPort) {
  const [folder, port] = [tempFolder(), await freePort()];
  const env = { GATEWAY: 'test', SENSOR: 'bed', NEW_ADDRESS: '7', CSV_FOLDER: join(folder, 'csv') };
  const changes = {
    tab: { env: Object.entries(env).map(([name, value]) => ({ name, value, type: 'str' })) },
    'mqtt-broker': { port: brokerPort },
    debug: { console: true },
  };
  const flows = JSON.parse(readFileSync('bridges/node-red/flows.json', 'utf8')).map((node) => ({
    ...node,
    ...changes[node.type],
  }));
  writeFileSync(join(folder, 'flows.json'), JSON.stringify(flows));
  const settings = {
    uiHost: '127.0.0.1',
    uiPort: port,
    flowFile: 'flows.json',
    telemetry: { enabled: false },
    externalModules: { palette: { allowInstall: false } },
  };
  writeFileSync(join(folder, 'settings.js'), `module.exports = ${JSON.stringify(settings)}`);
  const red = launch(process.execPath, ['test/node_modules/node-red/red.js', '--userDir', folder]);
  await until(
    () => red.stdout.includes('Connected to broker'),
    () => red.stdout + red.stderr,
  );
  return {
    red,
    csvFolder: env.CSV_FOLDER,
    press: (id) => fetch(`http://127.0.0.1:${port}/inject/${id}`, { method: 'POST' }),
  };
}

it.skipIf(lacks('mosquitto', 'openssl'))(
  'one gateway feeds Mosquitto with discovery, Node-RED and every platform, and after an outage each holds every reading',
  async () => {
    const certs = certificates(tempFolder());
    const broker = await mosquitto();
    const network = await proxy(broker.port);
    const listener = await subscriber(broker.url);
    const { red, csvFolder, press } = await nodeRed(broker.port);
    const formats = ['json', 'senml', 'farmos', 'sensorthings'];
    const platforms = [await thingsBoard(certs), await awsIot(certs), await azureHub(certs)];
    for (const format of formats) platforms.push(await httpPlatform(certs, format));
    const { link } = await tcpBus([probe('0')]);
    const config = writeConfig({
      buses: [{ link, interval: '1s', scan: 'none', sensors: [{ address: 0, name: 'bed', depth: '10cm' }] }],
      zones: [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: [{ sensor: 'bed' }] }],
      uplinks: [
        {
          id: 'home',
          type: 'mqtt',
          url: `mqtt://127.0.0.1:${network.port}`,
          homeAssistant: true,
          keepAlive: '2s',
        },
        ...platforms.map(({ uplink }, index) => ({ id: `platform-${index}`, ...uplink })),
      ],
    });
    const gateway = await runGateway(config);
    await listener.next('sensor_bed/config');
    await until(
      () => platforms.every(({ held }) => held.size > 0),
      () => gateway.stderr,
    );

    await until(
      () => red.stdout.includes('Zone z needs 31.6 mm of water.'),
      () => red.stdout,
    );
    for (const [button, reply] of [
      ['measure', 'measure: bed at address 0'],
      ['readdress', 'set-address: bed at address 7'],
      ['capture', 'capture-waveform: bed'],
    ]) {
      await press(button);
      await until(
        () => red.stdout.includes(reply),
        () => red.stdout,
      );
    }
    const [file] = await until(() =>
      Promise.resolve()
        .then(() => readdirSync(csvFolder))
        .then(
          (names) => names.length > 0 && names,
          () => undefined,
        ),
    );
    const analysis = JSON.parse(
      (await cliResult(['analyze', join(csvFolder, file), '--rod-length', '10cm', '--json'])).stdout,
    );
    expect(analysis).toEqual(listener.last('sensors/bed/waveform').analysis);

    network.cut();
    for (const platform of platforms) platform.stop();
    await until(() => gateway.stderr.match(/"uplink-down"/g)?.length >= 8);
    network.mend();
    for (const platform of platforms) await platform.start();

    const stored = (await cliResult(['export', '--config', config, '--json'])).stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    for (const { held, broken, uplink, filters = [] } of platforms) {
      const keys = stored
        .map(keyOf)
        .map((key) => (uplink.format === 'farmos' ? key.replace(/\.\d+Z/, '.000Z') : key));
      await until(
        () => keys.every((key) => held.has(key)),
        `${uplink.type} ${uplink.format} to hold every reading`,
      );
      expect(
        [broken, filters.filter((filter) => !filter.includes('/twin/res/'))],
        'no rule broken, and commands off',
      ).toEqual([[], []]);
    }
    await until(() => red.stdout.includes(`seq: ${stored.length},`));
    expect(
      [...red.stdout.matchAll(/seq: (\d+),/g)].map(([, seq]) => Number(seq)).slice(0, stored.length),
    ).toEqual(range(1, stored.length));
    expect(red.stdout.match(/Zone z needs/g)).toHaveLength(1);
  },
  180_000,
);
