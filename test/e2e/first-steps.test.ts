import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadConfig } from '../../gateway/config/load.js';
import { stablePath } from '../../gateway/setup/ports.js';
import { ADAPTERS } from '../../gateway/simulator/adapters.js';
import { SimulatedBus, serveSerial } from '../../gateway/simulator/index.js';
import { freePort, tempFolder, until } from '../support/basics.js';
import { cliResult, runGateway, serialPair, tcpBus, writeConfig } from '../support/program.js';
import { probe } from '../support/rig.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('socat'))('init', () => {
  async function plugged(mode, adapter = {}, addresses = ['1', '2']) {
    const { host, device } = await serialPair();
    const bus = new SimulatedBus({ pace: 'instant' });
    for (const address of addresses) bus.add(probe(address));
    const server = await serveSerial(bus, { path: device, mode, ...adapter });
    onTestFinished(() => server.close());
    const output = join(tempFolder(), 'gateway.yaml');
    return {
      bus,
      output,
      host,
      init: (flags, input) =>
        cliResult(['init', '--port', host, '-o', output, '--addresses', '1-3', ...flags], { input }),
    };
  }

  it.each(['adapter', 'uart'])(
    'finds an %s and its sensors, and writes a valid configuration',
    async (type) => {
      const { init, output, host } = await plugged(type);
      expect(await init([], 'y\n')).toMatchObject({ code: 0, stdout: expect.stringMatching(/10002/) });
      expect(loadConfig(output).buses).toMatchObject([
        { link: { type, path: host }, sensors: [{ address: '1' }, { address: '2' }] },
      ]);
    },
  );

  it.for([
    ['the EnviroDIY sketch', ADAPTERS.envirodiy, { preset: 'envirodiy' }],
    ['an adapter that wants CRLF', { ...ADAPTERS.tekbox, noResponseMs: undefined }, { preset: 'tekbox' }],
    ['a plain adapter', {}, { type: 'adapter' }],
  ])('finds %s with sensors at letters only', { timeout: 180_000 }, async ([, adapter, link]) => {
    const { init, output } = await plugged('adapter', adapter, ['A', 'B', 'a']);
    expect((await init(['--yes', '--addresses', '0-5,A,B,a'])).code).toBe(0);
    expect(loadConfig(output).buses).toMatchObject([
      { link, sensors: [{ address: 'A' }, { address: 'B' }, { address: 'a' }] },
    ]);
  });

  it('asks before it writes to the port or over a file', async () => {
    const { init, output, bus } = await plugged('adapter');
    expect([(await init([], 'n\n')).code, (await init([], '')).code, existsSync(output)]).toEqual([
      1,
      2,
      false,
    ]);
    writeFileSync(output, 'mine');
    expect([
      (await init([], '\n')).code,
      (await init(['--yes'])).code,
      readFileSync(output, 'utf8'),
      bus.commands,
    ]).toEqual([1, 2, 'mine', []]);
    expect((await init(['--yes', '--force'])).code).toBe(0);
  });
});

it('prefers the name of a port that survives replugging', () => {
  const [devices, byId] = [tempFolder(), tempFolder()];
  writeFileSync(join(devices, 'ttyUSB0'), '');
  symlinkSync(join(devices, 'ttyUSB0'), join(byId, 'usb-FTDI-1234'));
  expect(stablePath(join(devices, 'ttyUSB0'), [byId])).toBe(join(byId, 'usb-FTDI-1234'));
});

describe('doctor', () => {
  const findingsOf = async (config, ...flags) => {
    const { code, stdout } = await cliResult(['doctor', '--config', config, '--json', ...flags]);
    const { findings } = JSON.parse(stdout);
    for (const { level, cure } of findings) expect(level === 'ok' || cure.length > 10).toBe(true);
    return {
      code,
      text: findings.map(({ level, subject, message }) => `${level} ${subject}: ${message}`).join('\n'),
    };
  };

  it('finds each kind of trouble, with a cure', { timeout: 240_000 }, async () => {
    const sensors = [
      probe('1', { errorFlags: 32 }),
      probe('2', { supplyVolts: 8 }),
      probe('3'),
      probe('3', { serial: '9' }),
      probe('4', { faults: { dropCrcCharacter: 3 } }),
    ];
    const { link } = await tcpBus(sensors, { pace: 'real' });
    const config = writeConfig({
      buses: [
        {
          link,
          interval: '2s',
          scan: '1-4',
          currentBudget: '400mA',
          sensors: [{ address: 5, name: 'gone' }],
        },
        { id: 'usb', link: { type: 'uart', path: './none' } },
      ],
      uplinks: [{ id: 'up', type: 'mqtt', url: `mqtt://127.0.0.1:${await freePort()}` }],
    });
    const { code, text } = await findingsOf(config, '--cable', '250ft', '--gauge', '22');
    expect(code).toBe(1);
    const expected = [
      /fail .*10001: .*conducts/,
      /fail .*10002: The supply is 7.6 V/,
      /fail Address 3: Two sensors/,
      /warn .*10004: .*repeats/,
      /fail Sensor gone/,
      /warn Bus main: .*polling takes/,
      /fail Bus main cable: At 400 mA the cable loses 3.23 V/,
      /fail Bus usb: There is no serial port/,
      /fail Uplink up/,
      / Clock: /,
      /ok Disk/,
    ];
    for (const pattern of expected) expect(text).toMatch(pattern);
  });

  it('knows a probe that has left the address in the file, and fails one that stops giving values', async () => {
    const sensor = probe('1');
    const { link } = await tcpBus([sensor]);
    const config = writeConfig({
      broker: { port: await freePort() },
      buses: [{ link, scan: '1', currentBudget: '10mA', sensors: [{ address: 1 }] }],
    });
    const gateway = await runGateway(config);
    await until(() => gateway.stderr.includes('sensor-found'));
    expect(await cliResult(['send', 'set-address', 'address=1', 'newAddress=7', '-c', config])).toMatchObject(
      { code: 0 },
    );
    expect(await findingsOf(config, '--cable', '250ft')).toMatchObject({
      code: 0,
      text: expect.stringMatching(/At 80 mA/),
    });
    sensor.faults.weakSupply = true;
    expect(await findingsOf(config)).toMatchObject({
      code: 1,
      text: expect.stringMatching(/gives no values/),
    });
  });

  it('asks the gateway that owns the port', async () => {
    const { link } = await tcpBus([probe('1')]);
    const config = writeConfig({ broker: { port: await freePort() }, buses: [{ link, scan: '1' }] });
    const gateway = await runGateway(config);
    await until(() => gateway.stderr.includes('sensor-found'));
    expect(await findingsOf(config)).toMatchObject({
      code: 0,
      text: expect.stringMatching(/so it was asked.*self-check passes.*CRC is on/s),
    });
    expect(gateway.stderr).not.toMatch(/link-down/);
  });
});
