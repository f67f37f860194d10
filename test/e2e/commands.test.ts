import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { freePort, launch, RARELY, tempFolder, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { cliResult, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { probe, SOIL } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

async function running(uplink = {}) {
  const broker = await mosquitto();
  const sensor = probe('0');
  const { bus, link } = await tcpBus([sensor]);
  const ownPort = await freePort();
  const config = writeConfig({
    broker: { port: ownPort },
    commands: { raw: true },
    buses: [{ link, interval: RARELY, scan: 'none', sensors: [{ address: 0, name: 'bed' }] }],
    uplinks: [{ id: 'up', type: 'mqtt', url: broker.url, ...uplink }],
  });
  const listener = await subscriber(broker.url, { protocolVersion: 5 });
  const gateway = await runGateway(config);
  await listener.next('/reading');
  const publish = (name, payload, ...flags) =>
    promisify(execFile)('mosquitto_pub', [
      '-h',
      '127.0.0.1',
      '-p',
      broker.port,
      '-q',
      '1',
      '-t',
      `sdi12/test/commands/${name}`,
      '-m',
      payload,
      ...flags,
    ]);
  return { broker, ownPort, bus, sensor, config, gateway, listener, publish };
}

describe.skipIf(lacks('mosquitto', 'mosquitto_pub'))('the built program', () => {
  it('runs every command for plain mosquitto_pub and mosquitto_sub', async () => {
    const { broker, publish, bus, sensor } = await running();
    const sub = launch('mosquitto_sub', [
      '-h',
      '127.0.0.1',
      '-p',
      broker.port,
      '-t',
      'sdi12/test/replies/#',
      '-t',
      'sdi12/test/status',
    ]);
    await until(() => sub.stdout);
    const replies = () =>
      sub.stdout
        .split('\n')
        .slice(1, -1)
        .map((line) => JSON.parse(line));
    const finalOf = (id) =>
      until(() => replies().find((reply) => reply.id === id && reply.status !== 'progress'));
    const run = async (name, args) => {
      await publish(name, JSON.stringify({ id: name, ...args }));
      const { data, error } = await finalOf(name);
      expect(error, name).toBeUndefined();
      return data;
    };
    expect(await run('measure', { address: 0 })).toMatchObject({ seq: 2, raw: SOIL });
    expect(await run('identify', { sensor: 'bed' })).toMatchObject({ model: 'TR310W' });
    expect(await run('verify', { sensor: 'bed' })).toMatchObject({ ok: true });
    expect(await run('scan', { addresses: '0-1' })).toMatchObject({ sensors: [{ sensor: 'bed' }] });
    expect(await run('set-address', { sensor: 'bed', newAddress: '7' })).toEqual({
      sensor: 'bed',
      address: '7',
    });
    const waveform = await run('capture-waveform', { sensor: 'bed' });
    expect(await run('list-waveforms', {})).toMatchObject({ waveforms: [{ capture: waveform.capture }] });
    expect(await run('get-waveform', { capture: waveform.capture })).toEqual(waveform);
    // At instant pace the trace could end before it is cancelled.
    bus.characterMs = 2;
    await publish('capture-waveform', '{"id":"long","sensor":"bed","mode":"full"}');
    await run('cancel', { request: 'long' });
    expect((await finalOf('long')).error.code).toBe('cancelled');
    bus.characterMs = 0;
    expect(await run('configure', { sensor: 'bed', depth: '10cm' })).toMatchObject({ depthCm: 10 });
    expect(await run('raw', { command: '7!' })).toEqual({ reply: '7' });
    bus.remove(sensor);
    await run('forget', { sensor: 'bed' });
    expect((await run('history', { sensor: 'bed' })).readings).toHaveLength(2);
    expect((await run('audit', {})).entries.map(({ command }) => command)).toEqual([
      'forget',
      'raw',
      'configure',
      'set-address',
    ]);
  });

  it('replies only on the broker that was asked, and on a response topic with its correlation data', async () => {
    const { listener, ownPort } = await running();
    const local = await subscriber(`mqtt://127.0.0.1:${ownPort}`);
    const ask = (id, responseTopic) =>
      listener.client.publishAsync('sdi12/test/commands/measure', JSON.stringify({ id, sensor: 'bed' }), {
        properties: { responseTopic, correlationData: Buffer.from(id) },
      });
    await ask('forged', 'sdi12/test/sensors/bed/state');
    await ask('far', 'app/answers');
    await listener.next('app/answers');
    expect(
      listener.messages.find(({ topic }) => topic === 'app/answers').properties.correlationData.toString(),
    ).toBe('far');
    await local.client.publishAsync('sdi12/test/commands/measure', '{"id":"near",');
    await local.next('replies/measure');
    expect(local.all('replies/measure')).toMatchObject([{ id: 'near', error: { code: 'invalid-request' } }]);
    expect(listener.all('replies/measure').map(({ id }) => id)).toEqual(['forged', 'far']);
    expect(listener.all('/state').filter(({ id }) => id)).toEqual([]);
  });

  it('never runs a retained request, live or replayed', async () => {
    const { publish, listener, gateway, config, bus, ownPort } = await running();
    await publish('set-address', '{"sensor":"bed","newAddress":7}', '-r');
    expect((await listener.next('replies/set-address')).error.message).toMatch(/retained/);
    await gateway.kill('SIGTERM');
    await runGateway(config);
    await until(() => listener.all('replies/set-address').length === 2);
    const local = await subscriber(`mqtt://127.0.0.1:${ownPort}`);
    await local.client.publishAsync('sdi12/test/commands/set-address', '{"sensor":"bed","newAddress":7}', {
      retain: true,
    });
    expect((await local.next('replies/set-address')).error.message).toMatch(/retained/);
    expect(bus.commands.filter(({ text }) => text.includes('A'))).toEqual([]);
  });

  it('answers forbidden on an uplink with commands: false', async () => {
    const { publish, listener } = await running({ commands: false });
    await publish('measure', '{"sensor":"bed"}');
    expect((await listener.next('replies/measure')).error.code).toBe('forbidden');
  });

  it('gives the final reply after a restart when kill -9 comes in the deaf second', async () => {
    const { publish, listener, gateway, config, sensor } = await running();
    await publish('set-address', '{"id":"move","sensor":"bed","newAddress":7}');
    await until(() => sensor.address === '7');
    await gateway.kill('SIGKILL');
    await runGateway(config);
    await listener.next('bed/reading', ({ address }) => address === '7');
    await listener.next('replies/set-address');
    expect(listener.all('replies/set-address')).toEqual([
      { id: 'move', status: 'ok', data: { sensor: 'bed', address: '7' } },
    ]);
  });

  it('send and analyze work together', async () => {
    const { broker, config } = await running();
    const measured = await cliResult(['send', 'measure', 'sensor=bed', '--broker', broker.url]);
    expect(JSON.parse(measured.stdout)).toMatchObject({ raw: SOIL });
    expect(await cliResult(['send', 'measure', '--sensor', 'bad', '-c', config])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^unknown-sensor: /),
    });
    expect(await cliResult(['send', 'measure', 'senzor=bed', '-c', config])).toMatchObject({ code: 2 });

    const { analysis } = JSON.parse(
      (await cliResult(['send', 'capture-waveform', '{"address":0}', '-c', config])).stdout,
    );
    const file = join(tempFolder(), 'trace.csv');
    writeFileSync(file, (await cliResult(['send', 'get-waveform', '--csv', '-c', config])).stdout);
    expect(JSON.parse((await cliResult(['analyze', file, '--rod-length', '10cm', '--json'])).stdout)).toEqual(
      analysis,
    );
    const calibrating = ['analyze', file, '--rod-length', '10cm', '--json', '--known-permittivity', '12'];
    const { calibratedTimeOffsetPs } = JSON.parse((await cliResult(calibrating)).stdout);
    expect(
      JSON.parse((await cliResult([...calibrating, '--time-offset', String(calibratedTimeOffsetPs)])).stdout)
        .permittivity,
    ).toBeCloseTo(12, 1);
    expect(await cliResult([...calibrating.slice(0, -1), '80'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Check the medium/),
    });
  });
});
