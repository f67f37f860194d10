import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { loadConfig } from '../../gateway/config/load.js';
import { freePort, until } from '../support/basics.js';
import { cliResult, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { probe } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';

async function running() {
  const { link } = await tcpBus([probe('1')]);
  const port = await freePort();
  const settings = (depth, more = {}) => ({
    broker: { port },
    buses: [{ link, interval: '1s', scan: 'none', sensors: [{ address: '1', name: 'bed', depth }] }],
    ...more,
  });
  const path = writeConfig(settings('10cm'));
  const gateway = await runGateway(path);
  const listener = await subscriber(`mqtt://127.0.0.1:${port}`);
  await listener.next('bed/reading');
  const reload = (...changes) => {
    writeConfig(settings(...changes), dirname(path));
    gateway.child.kill('SIGHUP');
  };
  return { gateway, listener, reload, run: (...args) => cliResult(args, { cwd: dirname(path) }), path };
}
const zones = [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: ['bed'] }];

it('takes up sensors and zones on SIGHUP, names what needs a restart, and keeps all if the file is wrong', async () => {
  const { listener, reload } = await running();
  reload('20cm', { zones, id: 'other' });
  await listener.next('test/zones/z/state', ({ needsWater }) => needsWater);
  expect(listener.last('bed/info').depthCm).toBe(20);
  expect((await listener.next('events', ({ type }) => type === 'reloaded')).message).toMatch(
    /restart.*\bid\b|\bid\b.*restart/,
  );
  reload('deep');
  expect((await listener.next('events', ({ type }) => type === 'reload-failed')).message).toMatch(/depth/);
  const seen = listener.all('bed/reading').length;
  await until(() => listener.all('bed/reading').length > seen);
  expect([listener.last('bed/info').depthCm, listener.last('zones/z/info').zone]).toEqual([20, 'z']);
  await until(() => /depth/.test(listener.last('health').fileWarning));
  reload('20cm');
  await until(() => listener.last('health').fileWarning === undefined);
});

it("says where a remote setting hides the file's, and prints what is in force as a valid file", async () => {
  const { gateway, listener, reload, run, path } = await running();
  await run('send', 'configure', 'sensor=bed', 'depth=4in');
  await run('send', 'set-zone', 'zone=z', 'fieldCapacity=40%', 'refillPoint=30%', 'probes=["bed"]');
  reload('25in');
  await until(() => /25in/.test(gateway.stderr));
  await listener.next('bed/info', ({ warnings }) => /25in/.test(warnings));
  const check = await run('check');
  expect(check.stdout + check.stderr).toMatch(/25in/);
  const copy = join(dirname(path), 'copy.yaml');
  writeFileSync(copy, (await run('settings')).stdout);
  expect(loadConfig(copy)).toMatchObject({
    buses: [{ sensors: [{ name: 'bed', depth: '4in' }] }],
    zones: [{ id: 'z' }],
  });
});

it("does not warn of a file's zone whose probe got its name and depth remotely", async () => {
  const { gateway, reload, run } = await running();
  await run('send', 'configure', 'sensor=bed', 'name=row-1', 'depth=4in');
  reload(undefined, {
    zones: [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: ['row-1', 'row-2'] }],
  });
  expect((await run('check')).stderr.match(/Zone "z" uses "[^"]+"/g)).toEqual(['Zone "z" uses "row-2"']);
  await until(() => /are in force/.test(gateway.stderr));
  expect(gateway.stderr.match(/(?<=uses \\")row-\d/g)).toEqual(['row-2']);
});
