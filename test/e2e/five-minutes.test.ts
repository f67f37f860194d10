import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { SimulatedBus, serveSerial } from '../../gateway/simulator/index.js';
import { freePort, launch, tempFolder, until } from '../support/basics.js';
import { button, openPage } from '../support/browser.js';
import { mosquitto } from '../support/mosquitto.js';
import { cli, MAIN, serialPair } from '../support/program.js';
import { probe } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

it.skipIf(lacks('socat', 'mosquitto', 'mosquitto_passwd', 'chromium'))(
  'from an empty folder and three new probes to a zone in Home Assistant, with no file edited and no restart',
  async () => {
    const [folder, brokerFolder] = [tempFolder(), tempFolder()];
    const passwords = join(brokerFolder, 'passwords');
    execFileSync('mosquitto_passwd', ['-b', '-c', passwords, 'grower', 'p#ss "1"']);
    const settings = ['allow_anonymous false', `password_file ${passwords}`];
    const broker = await mosquitto({ folder: brokerFolder, settings });
    const listener = await subscriber(broker.url, { username: 'grower', password: 'p#ss "1"' });
    const { host, device } = await serialPair();
    const bus = new SimulatedBus({ pace: 'instant' });
    const adapter = await serveSerial(bus, { path: device, mode: 'adapter' });
    onTestFinished(() => adapter.close());
    const plugIn = (serial) => bus.add(probe('0', { serial }));
    plugIn('501');

    const flags = `--port ${host} --id farm --addresses 0-3 --console-host 127.0.0.1 --console-port ${await freePort()} --broker-port ${await freePort()}`;
    const init = launch(
      'socat',
      ['-', `EXEC:${process.execPath} ${MAIN} init ${flags},pty,setsid,ctty,stderr`],
      { cwd: folder },
    );
    let read = 0;
    async function answer(question, typed, before = () => {}) {
      await until(
        () => question.test(init.stdout.slice(read)),
        () => `${question} in ${init.stdout}`,
      );
      read = init.stdout.length;
      before();
      init.child.stdin.write(`${typed}\r`);
    }
    await answer(/Send SDI-12 commands.*\]/, 'y');
    await answer(/address of its own\?/, '');
    await answer(/next new probe/, '', () => plugIn('502'));
    await answer(/next new probe/, '', () => plugIn('503'));
    await answer(/next new probe/, 'n');
    await answer(/MQTT broker/, `127.0.0.1:${broker.port}`);
    await answer(/user name/, 'grower');
    await answer(/Its password/, 'p#ss "1"');
    await answer(/from a phone/, 'open sesame');
    const [, url, user] = await until(
      () => /Then open (\S+) and log in as (\w+)/.exec(init.stdout),
      () => init.stdout,
    );
    await init.kill('SIGTERM');
    const written = readFileSync(join(folder, 'gateway.yaml'), 'utf8');
    expect(written + init.stdout).not.toMatch(/sesame|p#ss/);
    expect(statSync(join(folder, 'secrets.env')).mode & 0o077).toBe(0);

    // In place of the service, which needs systemd.
    const gateway = cli(['run'], { cwd: folder });
    await until(
      () => gateway.stderr.split('sensor-found').length > 3,
      () => gateway.stderr,
    );
    const page = await openPage(url, { viewport: { width: 380, height: 740 } });
    await page.getByLabel('User name').fill(user);
    await page.getByLabel('Password').fill('open sesame');
    await button(page, 'Log in').click();
    await page.getByRole('link', { name: 'Name the sensors' }).click();
    for (const [at, depth] of ['4"', '20', '12 inches'].entries()) {
      await page
        .getByLabel('Label')
        .nth(at)
        .fill(`Tomatoes ${at + 1}`);
      await page
        .getByLabel('Name in topics')
        .nth(at)
        .fill(`tomatoes-${at + 1}`);
      await page.getByLabel('Depth').nth(at).fill(depth);
    }
    await button(page, 'Save all').click();
    await page.getByRole('link', { name: 'Make a zone' }).click();
    await page.getByLabel('Name').fill('Tomatoes');
    for (const number of [1, 2, 3]) await page.getByLabel(`Tomatoes ${number}`).check();
    await page.getByLabel('Start from a soil').selectOption('Clay');
    await button(page, 'Create the zone').click();

    await listener.next('farm/zones/tomatoes/state', ({ needsWater }) => needsWater);
    expect(listener.last('farm/zones/tomatoes/info').probes).toMatchObject([
      { sensor: 'tomatoes-1', depthCm: 10.16 },
      { sensor: 'tomatoes-2', depthCm: 20 },
      { sensor: 'tomatoes-3', depthCm: 30.48 },
    ]);
    expect(listener.last('tomatoes-3/info').serial).toBe('503');
    const { components } = await listener.next('homeassistant/device/sdi12_farm/zone_tomatoes/config');
    expect(components.needs_water.state_topic).toBe('sdi12/farm/zones/tomatoes/state');
    await page.waitForURL(/zone\/tomatoes/);
    await page.reload();
    await page.getByRole('heading', { name: 'Tomatoes', level: 1 }).waitFor();
    expect(gateway.stderr.split('runs as')).toHaveLength(2);
    expect(readFileSync(join(folder, 'gateway.yaml'), 'utf8')).toBe(written);
  },
  180_000,
);
