import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  closeSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { freePort, range, tempFolder, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { cliResult, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { probe } from '../support/rig.js';
import { openStore } from '../support/store.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

async function running(dataDir = tempFolder()) {
  const { link } = await tcpBus([probe('0')]);
  const [port, consolePort] = [await freePort(), await freePort()];
  const config = writeConfig({
    dataDir,
    broker: { port },
    console: { port: consolePort },
    buses: [{ link, interval: '1s', scan: 'none', sensors: [{ address: 0, name: 'bed' }] }],
  });
  const gateway = await runGateway(config);
  const listener = await subscriber(`mqtt://127.0.0.1:${port}`);
  const stored = async () =>
    (await cliResult(['export', '-c', config, '--json'])).stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).seq);
  return {
    config,
    gateway,
    listener,
    stored,
    get: (path) => fetch(`http://127.0.0.1:${consolePort}${path}`),
  };
}

function overwrite(path, share) {
  const file = openSync(path, 'r+');
  writeSync(file, Buffer.alloc(8192, 0xa5), 0, 8192, Math.floor((statSync(path).size * share) / 4096) * 4096);
  closeSync(file);
}

it.skipIf(lacks('prlimit'))(
  'a disk that refuses: says so, keeps state live, and recovers unaided with no gap',
  async () => {
    const { gateway, listener, stored, get } = await running();
    await listener.next('/reading');
    expect((await get('/healthz')).status).toBe(200);
    const limitFiles = (bytes) =>
      execFileSync('prlimit', ['--pid', String(gateway.child.pid), `--fsize=${bytes}:`]);
    limitFiles(4096);
    const { store } = await listener.next('/health', (health) => health.store.unsaved >= 2);
    expect(store.error).toMatch(/space/);
    expect((await get('/healthz')).status).toBe(503);
    expect(listener.last('/state').seq).toBeGreaterThan(listener.last('/reading').seq);
    limitFiles('unlimited');
    await listener.next('/events', ({ type }) => type === 'store-recovered');
    await listener.next('/reading', ({ seq }) => seq === store.lastSeq);
    expect((await stored()).slice(0, store.lastSeq)).toEqual(range(1, store.lastSeq));
    expect(await (await get('/metrics')).text()).toMatch(
      /^sdi12_link_up\{bus="main"\} 1$.*^sdi12_store_ok 1$.*^sdi12_sensor_online\{sensor="bed"\} 1$/ms,
    );
  },
);

describe('a damaged database is set aside, and seq never goes back', () => {
  function filled() {
    const { store, add, close, folder } = openStore();
    add(5000);
    store.recording.add({
      reading: { ...store.reader.after(0, 1)[0], seq: 5001 },
      fields: [{ key: 'vwc', label: '', unit: '%' }],
    });
    close();
    return { folder, path: join(folder, 'gateway.db') };
  }

  it.each([
    ['its start is overwritten', (path) => overwrite(path, 0), 1],
    ['it is cut short', (path) => truncateSync(path, 200_000), 1],
    ['it is emptied', (path) => writeFileSync(path, ''), 0],
    ['it is deleted', (path) => rmSync(path), 0],
  ])('%s', async (_how, damage, asideCount) => {
    const { folder, path } = filled();
    damage(path);
    const { listener } = await running(folder);
    await listener.next('/state', ({ time }) => Date.now() - Date.parse(time) < 60_000);
    expect(listener.last('/state').seq).toBeGreaterThan(5001);
    expect(readdirSync(folder).filter((name) => /damaged-.*Z$/.test(name))).toHaveLength(asideCount);
  });

  it('damage in the middle shows only when it is read; the gateway then recovers by itself and rescues the rest', async () => {
    const { folder, path } = filled();
    overwrite(path, 0.5);
    const { listener, gateway, stored } = await running(folder);
    for (const afterSeq of range(0, 4))
      listener.client.publish(
        'sdi12/test/commands/history',
        JSON.stringify({ afterSeq: afterSeq * 1000, limit: 1000 }),
      );
    await until(() => gateway.stderr.includes('store-damaged'));
    await until(async () => (await stored()).at(-1) > 6000);
    expect((await stored()).length).toBeGreaterThan(4400);
  });
});

it('a backup taken while running restores whole, and seq goes on above all that was ever used', async () => {
  const { config, gateway, listener, stored } = await running();
  await listener.next('/reading', ({ seq }) => seq >= 2);
  const file = join(tempFolder(), 'backup.db');
  expect(await cliResult(['backup', file, '-c', config])).toMatchObject({ code: 0 });
  expect(await cliResult(['restore', file, '-c', config])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Stop it, then restore/),
  });
  await until(async () => (await stored()).length >= 5);
  await gateway.kill('SIGTERM');
  const before = await stored();
  expect(await cliResult(['restore', config, '-c', config])).toMatchObject({ code: 2 });
  expect((await cliResult(['restore', file, '-c', config])).stdout).toMatch(
    /is now .*gateway\.db\.replaced-/,
  );
  const restored = await stored();
  expect(restored).toEqual(range(1, Math.max(2, restored.length)));
  await runGateway(config);
  expect(await until(async () => (await stored())[restored.length])).toBeGreaterThan(before.length);
});

it.skipIf(lacks('mosquitto'))(
  'a restore leaves no sensor or zone of the replaced store on a broker',
  async () => {
    const broker = await mosquitto();
    const { link } = await tcpBus([probe('0')]);
    const config = writeConfig({
      broker: { port: await freePort() },
      buses: [{ link, interval: '1s', scan: 'none', sensors: [{ address: 0, name: 'bed' }] }],
      uplinks: [{ id: 'up', type: 'mqtt', url: broker.url }],
    });
    const run = async (...args) =>
      expect(await cliResult([...args, '-c', config])).toMatchObject({ code: 0 });
    const [listener, gateway] = [await subscriber(broker.url), await runGateway(config)];
    await listener.next('bed/reading');
    const file = join(tempFolder(), 'backup.db');
    await run('backup', file);
    await run('send', 'configure', 'sensor=bed', 'name=herbs');
    await run('send', 'set-zone', 'zone=z', 'fieldCapacity=32%', 'refillPoint=22%', 'probes=herbs');
    const topics = ['herbs/status', 'herbs/info', 'zones/z/info'];
    await until(() => topics.every((topic) => listener.last(topic)));
    await gateway.kill('SIGTERM');
    await run('restore', file);
    await run('restore', file);
    await runGateway(config);
    await until(
      () => listener.last('bed/status') === 'online' && topics.every((topic) => listener.last(topic) === ''),
    );
  },
);

describe("in a folder that is the service's own", () => {
  const SERVICE = process.getuid() || 65_534;
  /** Opens the store as the service's user would. */
  function openAsService(folder) {
    const script = `
      const { Store } = await import('./dist/gateway/store/store.js');
      const { systemClock } = await import('./dist/gateway/support/clock.js');
      new (await import('better-sqlite3')).default(':memory:');
      if (process.getuid() === 0) process.setuid(${SERVICE});
      try { new Store(process.argv[1], systemClock, () => {}).close(); console.log('open'); } catch (error) { console.log(error.message); }`;
    return execFileSync(process.execPath, ['--input-type=module', '-e', script, folder], {
      encoding: 'utf8',
    });
  }

  it('a restore by root leaves files that the service can open', async () => {
    const source = openStore();
    source.add(5);
    const backup = join(tempFolder(), 'backup.db');
    const configOf = (dataDir) => writeConfig({ dataDir, buses: [{ link: { type: 'uart', path: 'x' } }] });
    await cliResult(['backup', backup, '-c', configOf(source.folder)]);
    chmodSync(backup, 0o400);
    const folder = tempFolder();
    chownSync(folder, SERVICE, process.getgid());
    expect((await cliResult(['restore', backup, '-c', configOf(folder)])).code).toBe(0);
    expect(openAsService(folder)).toBe('open\n');
  });

  it('a file that it may not write is named, with the cure', () => {
    const folder = tempFolder();
    chownSync(folder, SERVICE, process.getgid());
    writeFileSync(join(folder, 'gateway.seq'), '', { mode: 0o444 });
    expect(openAsService(folder)).toMatch(/may not write .*gateway\.seq\. .*sudo chown -R/);
  });
});
