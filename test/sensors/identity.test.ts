import { expect, it } from 'vitest';
import { ScriptedSensor } from '../../gateway/simulator/index.js';
import { probe, rig, whoIsWho } from '../support/rig.js';

const named = (...names) => ({ sensors: names.map((name, address) => ({ address: String(address), name })) });
const thing = (address, serial = '') =>
  new ScriptedSensor({ address, identity: `13ACME    THING 1.0${serial}`, groups: { M: '+1' } });

it('makes ids from name, from identity, or from bus and address with its case kept', async () => {
  const sensors = [probe('0'), probe('1'), probe('2'), thing('A'), thing('a')];
  const entries = [
    { address: '0', name: 'by-address' },
    { serial: '10002', name: 'by-serial' },
  ];
  const test = await rig({ sensors, bus: { scan: '0-2,A,a', sensors: entries } });
  expect(await whoIsWho(test)).toEqual([
    'acclima-tr310w-10001=10001@1',
    'by-address=10000@0',
    'by-serial=10002@2',
    'main-A=null@A',
    'main-a=null@a',
  ]);
});

it('follows a sensor to a new address and through a restart, and a newcomer at the old one gets no name', async () => {
  const sensor = probe('0');
  const test = await rig({ sensors: [sensor], bus: named('bed') });
  await test.advance(5000);
  await test.stop();
  sensor.address = '3';
  test.wire.add(probe('0', { serial: '777' }));
  await test.start();
  const expected = ['acclima-tr310w-777=777@0', 'bed=10000@3'];
  expect(await whoIsWho(test)).toEqual(expected);
  expect(test.events('sensor-readdressed')).toMatchObject([
    { sensor: 'bed', previousAddress: '0', address: '3' },
  ]);
  expect(test.events('sensor-replaced')).toEqual([]);
  await test.restart();
  expect(await whoIsWho(test)).toEqual(expected);
});

it('keeps names with their probes when two trade addresses', async () => {
  const [first, second] = [probe('0'), probe('1')];
  const test = await rig({ sensors: [first, second], bus: named('upper', 'lower') });
  await test.advance(5000);
  await test.stop();
  [first.address, second.address] = ['1', '0'];
  await test.start();
  expect(await whoIsWho(test)).toEqual(['lower=10001@0', 'upper=10000@1']);
});

it('passes the name to another serial at the same address, after a silence', async () => {
  const old = probe('0');
  const test = await rig({ sensors: [old], bus: named('bed') });
  await test.advance(5000);
  test.wire.remove(old);
  await test.advance(10_000);
  test.wire.add(probe('0', { serial: '777' }));
  expect(await whoIsWho(test)).toEqual(['bed=777@0']);
  expect(test.events('sensor-replaced')).toMatchObject([
    { sensor: 'bed', serial: '777', previousSerial: '10000' },
  ]);
});

it('notices a swap with no silence within ten minutes', async () => {
  const old = probe('0');
  const test = await rig({ sensors: [old], bus: named('bed') });
  await test.advance(5000);
  test.wire.remove(old);
  test.wire.add(probe('0', { serial: '777' }));
  await test.advance(595_000);
  expect(test.readings.at(-1)).toMatchObject({ sensor: 'bed', serial: '777' });
});

it('never files the values of another kind of sensor under the old one', async () => {
  const old = probe('0');
  const test = await rig({ sensors: [old] });
  await test.advance(5000);
  test.wire.remove(old);
  test.wire.add(thing('0', 'X1'));
  await test.advance(20_000);
  expect(new Set(test.readings.slice(1).map(({ sensor }) => sensor))).toEqual(new Set(['acme-thing-x1']));
});

it('keeps a name given by serial from any other sensor', async () => {
  const old = probe('0');
  const test = await rig({ sensors: [old], bus: { sensors: [{ serial: '10000', name: 'bed' }] } });
  await test.advance(5000);
  await test.stop();
  test.wire.remove(old);
  test.wire.add(probe('0', { serial: '777' }));
  await test.start();
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-777=777@0']);
  expect(test.current('sensorStatus', 'bed')).toBe('offline');
});

it('tells apart two sensors that give the same serial', async () => {
  const test = await rig({ sensors: [thing('0', 'SN0'), thing('1', 'SN0')] });
  const expected = ['acme-thing-sn0-2=SN0@1', 'acme-thing-sn0=SN0@0'];
  expect(await whoIsWho(test)).toEqual(expected);
  await test.restart();
  expect(await whoIsWho(test)).toEqual(expected);
});

it('clears the old retained topics when the file renames a sensor', async () => {
  const test = await rig({ sensors: [probe('0')] });
  await test.advance(5000);
  for (const name of ['first', 'second']) {
    await test.restart(named(name));
    expect(await whoIsWho(test)).toEqual([`${name}=10000@0`]);
    const ids = test.gateway.feed.retained().flatMap(({ id }) => id || []);
    expect(new Set(ids)).toEqual(new Set([name]));
  }
  expect(test.published.filter(({ payload }) => payload === null).map(({ topic }) => topic)).toContain(
    'sensors/first/state',
  );
});

it('follows the file when it moves names between sensors', async () => {
  const test = await rig({ sensors: [probe('0'), probe('1')], bus: named('upper', 'lower') });
  await test.advance(5000);
  await test.restart(named('lower', 'upper'));
  expect(await whoIsWho(test)).toEqual(['lower=10000@0', 'upper=10001@1']);
});

it('reports a configured sensor that never answers, and finds it when it does', async () => {
  const test = await rig({ bus: { scan: 'none', ...named('bed') } });
  await test.advance(30_000);
  expect(test.events('sensor-missing')).toMatchObject([{ sensor: 'bed', address: '0' }]);
  expect(test.current('sensorStatus', 'bed')).toBe('offline');
  test.wire.add(probe('0'));
  expect(await whoIsWho(test)).toEqual(['bed=10000@0']);
});

it('notices at once a swap for another kind with as many values', async () => {
  const decagon = (model, M) =>
    new ScriptedSensor({ address: '0', identity: `13DECAGON ${model}   337`, groups: { M } });
  const old = decagon('GS3', '+22.0+21.8+1302');
  const test = await rig({ sensors: [old] });
  await test.advance(15_000);
  test.wire.remove(old);
  test.wire.add(decagon('5TE', '+22.0+0.44+21.8'));
  await test.advance(60_000);
  expect(new Set(test.readings.map(({ values }) => values.temperature))).toEqual(new Set([21.8]));
  expect(test.readings.at(-1).values.bulk_ec).toBe(440);
});

it('keeps a name with its probe while a collision is sorted out', async () => {
  const [old, fresh] = [probe('0'), probe('0', { serial: '777' })];
  const test = await rig({ sensors: [old], bus: named('bed') });
  await test.advance(5000);
  test.wire.add(fresh);
  await test.advance(600_000);
  expect(test.events('address-collision')).toHaveLength(1);
  test.wire.remove(fresh);
  expect(await whoIsWho(test)).toEqual(['bed=10000@0']);
  test.wire.remove(old);
  test.wire.add(fresh);
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-777=777@0']);
  await test.ask('set-address', { address: 0, newAddress: 2 });
  test.wire.add(old);
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-777=777@2', 'bed=10000@0']);
});

it('passes the name on an hour after a collision, if its probe stays away', async () => {
  const old = probe('0');
  const test = await rig({ sensors: [old], bus: named('bed') });
  await test.advance(5000);
  test.wire.add(probe('0', { serial: '777' }));
  await test.advance(600_000);
  test.wire.remove(old);
  await test.advance(4_300_000);
  expect(await whoIsWho(test)).toEqual(['bed=777@0']);
});

it('follows the file when it renames a probe that it still shows at its old address', async () => {
  const test = await rig({ sensors: [probe('0')], bus: named('bed') });
  await test.advance(5000);
  await test.ask('set-address', { sensor: 'bed', newAddress: 2 });
  await test.restart(named('border'));
  expect(await whoIsWho(test)).toEqual(['border=10000@2']);
});

it('keeps the keys of later groups when an earlier one gives fewer or more values', async () => {
  let M = '+1+2';
  const sensor = new ScriptedSensor({
    address: '0',
    identity: '13ACME    THING 1.0X',
    groups: { M: () => M, M1: '+3' },
  });
  const test = await rig({ sensors: [sensor], bus: { sensors: [{ address: '0', commands: ['M', 'M1'] }] } });
  for (M of ['+1+2', '+1', '+1+2+4', '+1+2']) await test.advance(30_000);
  expect([...new Set(test.readings.map(({ values }) => Object.entries(values).sort().join(' ')))]).toEqual([
    'value_1,1 value_2,2 value_3,3',
    'value_1,1 value_3,3',
    'value_1,1 value_2,2 value_3,3 value_4,4',
  ]);
});

it('does not let a probe with a place of its own take over a silent one', async () => {
  const silent = probe('0');
  const test = await rig({ sensors: [silent, probe('2')], bus: named('bed') });
  await test.advance(15_000);
  await test.ask('configure', { address: 2, depth: '60cm' });
  test.wire.remove(silent);
  await test.advance(30_000);
  expect(await test.ask('set-address', { address: 2, newAddress: 0 })).toMatchObject({
    error: { code: 'address-in-use' },
  });
  await test.ask('configure', { address: 2, depth: null });
  expect(await test.ask('set-address', { address: 2, newAddress: 0 })).toMatchObject({
    data: { sensor: 'bed' },
  });
});
