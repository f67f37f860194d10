import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { Aedes } from 'aedes';
import { describe, expect, it, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { freePort, range, until } from '../support/basics.js';
import { button, downloadOf, openPage } from '../support/browser.js';
import { mosquitto } from '../support/mosquitto.js';
import { cli, cliResult, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { probe, rig } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const MARKUP = '<img src=x onerror=alert(1)>';

async function served(broker = {}) {
  const sensors = [probe('1', { serial: '<b>77</b>' }), probe('2')];
  const { bus, link } = await tcpBus(sensors);
  const port = await freePort();
  const entries = [
    { address: 1, name: 'bed', label: MARKUP },
    { address: 2, name: 'other' },
  ];
  const config = writeConfig({
    broker: { port: 0, ...broker },
    console: { port },
    commands: { raw: true },
    buses: [{ link, interval: '2s', scan: '0-2', sensors: entries }],
  });
  return { sensors, bus, port, url: `http://127.0.0.1:${port}/`, gateway: await runGateway(config) };
}

describe.skipIf(lacks('chromium'))('in a browser', () => {
  it('re-addresses a probe by keyboard, commissions a new one, and keeps markup as text', async () => {
    const { url, sensors, bus } = await served();
    const page = await openPage(url);
    await page.getByRole('link', { name: 'other' }).waitFor();
    await page.getByRole('link', { name: 'Bus', exact: true }).press('Enter');
    await button(page, `1: ${MARKUP}`).press('Enter');
    const dialog = page.getByRole('dialog');
    expect(await dialog.textContent()).toContain('serial <b>77</b>, now at address 1');
    const offered = await dialog.locator('option').allTextContents();
    expect([offered.length, offered.includes('1'), offered.includes('2')]).toEqual([60, false, false]);
    await page.keyboard.type('7');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await page.getByText('now answers at address 7').waitFor();
    expect(sensors[0].address).toBe('7');
    await page.getByRole('cell', { name: /set-address sensor=bed/ }).waitFor();

    const fresh = bus.add(probe('0'));
    await button(page, 'Give it an address').click();
    await button(page, 'Move to 1').click();
    await page.getByText('Step 1 of 2').waitFor();
    expect(fresh.address).toBe('1');
    await page.getByLabel('SDI-12 command').fill('7I!');
    await page.keyboard.press('Enter');
    await page.getByText('714Acclima TR310W1.3<b>77</b>').waitFor();
    expect(await page.locator('main img').count()).toBe(0);
  });

  it('puts a new probe in place of a silent one that a scan had found', async () => {
    const dead = probe('1');
    const { bus, link } = await tcpBus([dead]);
    const port = await freePort();
    await runGateway(
      writeConfig({ broker: { port: 0 }, console: { port }, buses: [{ link, interval: '1s', scan: '0-1' }] }),
    );
    const page = await openPage(`http://127.0.0.1:${port}/#/test/sensor/acclima-tr310w-10001`);
    await page.getByLabel('Label').fill('Herbs');
    await button(page, 'Save').click();
    await page.getByRole('heading', { name: 'Herbs', level: 1 }).waitFor();
    bus.remove(dead);
    bus.add(probe('0', { serial: '777' }));
    await page.getByRole('link', { name: 'Bus' }).click();
    await button(page, 'Give it an address').click();
    await page.getByLabel('In place of').selectOption({ label: 'Herbs, which is silent' });
    await button(page, 'Move to 2').click();
    await page.getByText('Herbs now answers at address 2.').waitFor();
    await page.getByRole('link', { name: 'Overview' }).click();
    await until(async () => (await page.locator('article h3').allTextContents()).join() === 'Herbs');
    await until(async () => (await page.locator('.stale').count()) === 0);
  });

  it('captures a waveform, cancels one, and downloads it', async () => {
    const { url, bus } = await served();
    const page = await openPage(`${url}#/test/waveform/bed`);
    // At instant pace the trace could end before it is cancelled.
    bus.characterMs = 2;
    await button(page, 'Full trace (9 min)').click();
    await page.locator('.u-legend').getByText('Now').waitFor();
    await button(page, 'Cancel').click();
    await page.getByText('Cancelled on request').waitFor();
    bus.characterMs = 0;
    await button(page, 'Capture (30 s)').click();
    await page.getByText(/^Travel time, \d+ ps$/).waitFor();
    expect(await downloadOf(page)).toMatch(/^time_ps,amplitude\n(\d+,\d+\n){200,}$/);
    await button(page, 'Capture (30 s)').click();
    await page.getByRole('checkbox').click();
    await until(async () => (await page.locator('.u-series').count()) === 6);
  });

  it('shows a fault with what to do, a dead sensor as stale, and a lost connection', async () => {
    const { url, sensors, gateway } = await served();
    const page = await openPage(`${url}#/test/sensor/bed`);
    sensors[0].errorFlags = 32;
    await button(page, 'Run self-check').click();
    await page.getByText('Check that no metal touches the rods').waitFor();
    await page.getByLabel('Label').fill('North bed');
    await button(page, 'Save').click();
    await page.getByRole('heading', { name: 'North bed', level: 1 }).waitFor();
    expect(await downloadOf(page)).toMatch(/"vwc \(%\)".*\r\n"[\d :-]+","bed",24\.2,/);

    sensors[1].faults.dead = true;
    await page.getByRole('link', { name: 'Overview' }).click();
    await page.getByText('Does not answer').waitFor();
    await page.getByText('Failed its self-check').waitFor();
    expect(await page.locator('.stale h3').allTextContents()).toEqual(['other']);
    await gateway.kill('SIGKILL');
    await page.getByRole('alert').getByText('The connection is lost').waitFor();
    expect(await page.locator('.stale').count()).toBe(2);
  });

  it('asks for a password, and lets a read-only user look but not touch', async () => {
    const page = await openPage(
      `${(await served({ users: [{ username: 'viewer', password: 'look' }] })).url}#/test/sensor/bed`,
    );
    await page.getByLabel('User name').fill('viewer');
    for (const password of ['wrong', 'look']) {
      await page.getByLabel('Password').fill(password);
      await button(page, 'Log in').click();
      if (password === 'wrong') await page.getByText('Wrong user name or password').waitFor();
    }
    await page.locator('canvas').waitFor();
    await button(page, 'Measure now').click();
    await page.getByText('Log in as an operator').waitFor();
  });

  it('the demo prints its address, and has a week of history marked as simulated', async () => {
    const demo = cli(['demo', '--broker-port', '0', '--console-port', '0']);
    const [, url] = await until(() => /Console: +(\S+)/.exec(demo.stdout));
    const page = await openPage(url, { viewport: { width: 360, height: 740 } });
    await page.getByText('Simulated data').waitFor();
    await page.getByRole('heading', { name: 'Tomatoes 10 cm' }).getByRole('link').click();
    expect((await downloadOf(page)).split('\n').length).toBeGreaterThan(670);
  });

  it('finds a gateway on a broker that gives a wildcard no retained messages, as RabbitMQ does', async () => {
    const broker = await Aedes.createBroker();
    const { persistence } = broker;
    const retained = persistence.createRetainedStreamCombi.bind(persistence);
    persistence.createRetainedStreamCombi = (filters) =>
      retained(filters.filter((each) => !/[+#]/.test(each)));
    const server = createServer((socket) => broker.handle(socket));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => broker.close(() => server.close()));
    const url = `mqtt://127.0.0.1:${server.address().port}`;
    const bus = { interval: '2s', scan: 'none', sensors: [{ address: '0', name: 'bed' }] };
    const test = await rig({
      realTime: true,
      sensors: [probe('0')],
      bus,
      config: { uplinks: [{ id: 'up', type: 'mqtt', url }] },
    });
    await until(() => test.readings.length > 1);
    const served = cli(['console', '--broker', url, '--port', '0']);
    const page = await openPage((await until(() => /Console: (\S+)/.exec(served.stdout)))[1]);
    await page.getByRole('link', { name: 'bed', exact: true }).waitFor();
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe('test');
  });

  it.skipIf(lacks('mosquitto'))(
    'shows a fleet of 100 gateways of 10 sensors on a shared broker, problems first',
    async () => {
      const broker = await mosquitto();
      const model = await rig({
        sensors: range(0, 9).map((address) => probe(String(address))),
        bus: { scan: '0-9', interval: '1h' },
      });
      await model.advance(30_000);
      const { client } = await subscriber(broker.url, {}, 'nothing');
      for (const number of range(1, 100)) {
        for (const { kind, topic, payload } of model.gateway.feed.retained()) {
          const text =
            kind === 'status'
              ? number === 73
                ? 'offline'
                : 'online'
              : payload.length
                ? payload
                : JSON.stringify({ ...payload, time: new Date() });
          client.publish(`sdi12/field-${number}/${topic}`, text, { retain: true });
        }
      }
      await client.publishAsync('sdi12/junk/sensors/x/info', '{nonsense', { retain: true, qos: 1 });
      const server = cli(['console', '--broker', broker.url, '--port', '0']);
      const page = await openPage((await until(() => /Console: (\S+)/.exec(server.stdout)))[1]);
      await page.getByText('Gateways: 100. In need of attention: 1.').waitFor();
      await until(async () => (await page.getByText('10 of 10 sensors current').count()) === 99);
      expect(await page.locator('h3').first().textContent()).toBe('field-73');
      await page.getByRole('searchbox').fill('field-42');
      await page.getByRole('link', { name: 'field-42' }).click();
      await until(async () => (await page.locator('article').count()) === 10);
      expect(await cliResult(['console', '--broker', broker.url, '--host', '0.0.0.0'])).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/needs no password/),
      });
    },
  );
});

it('refuses another page and another host name, and sets a content security policy', async () => {
  const { port } = await served();
  const upgrade = (headers) => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/mqtt`, 'mqtt', { headers });
    return once(socket, 'open').then(
      () => socket.terminate() ?? 'open',
      (error) => error.message,
    );
  };
  expect(await upgrade({ origin: `http://127.0.0.1:${port}` })).toBe('open');
  for (const headers of [
    { origin: 'http://other.example' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { host: 'other.example', origin: 'http://other.example' },
  ]) {
    expect(await upgrade(headers)).toMatch(/403/);
  }
  const fetchAs = async (host, path = '/') =>
    (await once(get({ host: '127.0.0.1', port, path, headers: { host } }), 'response'))[0].resume();
  expect((await fetchAs('other.example')).statusCode).toBe(403);
  expect((await fetchAs('localhost', '/../package.json')).statusCode).toBe(404);
  expect((await fetchAs('localhost')).headers['content-security-policy']).toMatch(
    /default-src 'none'; script-src 'self';/,
  );
});
