import { expect, it } from 'vitest';
import { ScriptedSensor, SimulatedBus } from '../../gateway/simulator/index.js';
import { soilProbe } from '../support/format-1.js';
import { cliResult, writeConfig } from '../support/program.js';
import { rig, whoIsWho } from '../support/rig.js';

const listed = (...sensors) => ({ sensors });
const at = (address, name, more = {}) => ({ address: `${address}`, ...(name && { name }), ...more });
const offsetBy = (offset) => ({ calibration: { type: 'gain-offset', offset } });
const pair = () => [soilProbe('0', 'A', 21.1), soilProbe('1', 'B', 33.3)];
const serialsOf = async (test, sensor) => {
  const { readings } = (await test.ask('history', { sensor, limit: 1000 })).data;
  return readings.map(({ serial }) => serial).filter((serial, index, all) => serial !== all[index - 1]);
};
async function running(sensors, bus, more = {}) {
  const test = await rig({ sensors, bus, ...more });
  await test.advance(15_000);
  return test;
}
async function trade(test, first, second) {
  for (const [sensor, newAddress] of [
    [first, 3],
    [second, 0],
    [first, 1],
  ])
    expect((await test.ask('set-address', { sensor, newAddress })).status).toBe('ok');
}
async function exchange(test, old, fresh) {
  test.wire.remove(old);
  await test.advance(20_000);
  test.wire.add(fresh);
  await test.advance(30_000);
}

it.each([
  ['the bus gets another id', { id: 'north' }, ['s1=A@1', 's2=B@0']],
  [
    'the bus gets another id and port',
    { id: 'north', link: { type: 'adapter', path: 'other', startupDelay: '0s' } },
    ['s1=A@1', 's2=B@0'],
  ],
  ['the file catches up', listed(at(0, 's2'), at(1, 's1')), ['s1=A@1', 's2=B@0']],
  ['one is renamed', listed(at(0, 't1'), at(1, 's2')), ['s2=B@0', 't1=A@1']],
  ['both are renamed', listed(at(0, 't1'), at(1, 't2')), ['t1=A@1', 't2=B@0']],
  [
    'both are renamed and an entry is added',
    listed(at(0, 't1'), at(1, 't2'), at(2, 't3')),
    ['t1=A@1', 't2=B@0'],
  ],
  ['both are renamed as the file catches up', listed(at(1, 't1'), at(0, 't2')), ['t1=A@1', 't2=B@0']],
])('keeps names with two probes that traded addresses when %s', async (_how, edit, expected) => {
  const test = await running(pair(), listed(at(0, 's1'), at(1, 's2')));
  await trade(test, 's1', 's2');
  await test.restart(edit);
  expect(await whoIsWho(test)).toEqual(expected);
  expect(await serialsOf(test, 's1')).toEqual(['A']);
});

it('keeps names when probes and file were both changed while the gateway was down', async () => {
  const [a, b] = pair();
  const test = await running([a, b], listed(at(0, 's1'), at(1, 's2')));
  await test.stop();
  [a.address, b.address] = ['1', '0'];
  await test.start(listed(at(1, 's1'), at(0, 's2')));
  expect(await whoIsWho(test)).toEqual(['s1=A@1', 's2=B@0']);
  expect([await serialsOf(test, 's1'), await serialsOf(test, 's2')]).toEqual([['A'], ['B']]);
});

it('keeps names while their bus is out of the file', async () => {
  const test = await running(pair(), listed(at(0, 's1'), at(1, 's2')));
  await trade(test, 's1', 's2');
  await test.restart({ id: 'bench', scan: 'none', sensors: [], link: { type: 'adapter', path: 'other' } });
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['s1=A@1', 's2=B@0']);
});

it('lets history, waveforms and zones follow a rename in the file, until another sensor has the old id', async () => {
  const zones = [
    { id: 'z', fieldCapacity: '30%', refillPoint: '20%', probes: [{ sensor: 'old', depth: '10cm' }] },
  ];
  const test = await running(pair(), listed(at(0, 'old')), { config: { zones } });
  await test.ask('capture-waveform', { sensor: 'old', endPs: 100 });
  const { place } = test.current('info', 'old');
  await test.restart(listed(at(0, 'new')));
  await test.advance(15_000);
  const seqsOf = async (sensor) =>
    (await test.ask('history', { sensor })).data.readings.map(({ seq }) => seq);
  const all = test.readings.filter(({ serial }) => serial === 'A').map(({ seq }) => seq);
  expect([await seqsOf('new'), await seqsOf('old')]).toEqual([all, all]);
  expect(test.current('info', 'new').place).toBe(place);
  expect(test.current('zoneState', 'z').status).toBe('ok');
  expect((await test.ask('list-waveforms', { sensor: 'new' })).data.waveforms).toHaveLength(1);
  expect(test.events('sensor-renamed')).toMatchObject([
    { sensor: 'new', previousSensor: 'old', serial: 'A' },
  ]);
  expect((await test.ask('measure', { sensor: 'old' })).error.message).toMatch(/now called "new"/);

  await test.restart(listed(at(0, 'new'), at(1, 'old')));
  await test.advance(15_000);
  expect([await serialsOf(test, 'new'), await serialsOf(test, 'old')]).toEqual([['A'], ['B']]);
});

it('exports the whole series of a probe that was recorded, named and replaced', async () => {
  const [a] = pair();
  const test = await running([a], {});
  await test.restart(listed(at(0, 'bed', { label: 'Bed' })));
  await test.advance(15_000);
  await exchange(test, a, soilProbe('0', 'C', 25));
  const config = writeConfig(
    { buses: [{ link: { type: 'uart', path: 'x' }, ...listed(at(0, 'bed', { label: 'Bed' })) }] },
    test.folder,
  );
  const rows = (await cliResult(['export', '--config', config, '--sensor', 'bed'])).stdout
    .trim()
    .split('\r\n')
    .slice(1);
  expect(rows).toHaveLength(test.readings.length);
  expect([
    ...new Set(rows.map((row) => row.split(',')).map((cells) => `${cells[1]} ${cells[2]} ${cells.at(-2)}`)),
  ]).toEqual(['acclima-tr310w-a Bed A', 'bed Bed A', 'bed Bed C']);
});

it.each([
  ['address', at(0, 'bed'), at(1, 'bed')],
  ['serial', { serial: 'A', name: 'bed' }, { serial: 'B', name: 'bed' }],
])('takes an entry whose %s is edited for a replacement', async (_key, before, after) => {
  const test = await running(pair(), listed(before));
  await test.restart(listed(after));
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-a=A@0', 'bed=B@1']);
  expect(await serialsOf(test, 'bed')).toEqual(['A', 'B']);
});

it('names a probe that was moved away from the entry that init wrote', async () => {
  const test = await running([pair()[0]], listed(at(0)));
  await test.ask('set-address', { address: 0, newAddress: 1 });
  for (const _start of [1, 2]) {
    await test.restart(listed(at(0), at(1, 'tom-4')));
    expect(await whoIsWho(test)).toEqual(['tom-4=A@1']);
    expect(test.current('health').buses.main).toMatchObject({ missing: [] });
    expect(test.current('health').buses.main.warnings).toBeUndefined();
  }
  expect((await test.ask('history', { sensor: 'tom-4' })).data.readings[0].seq).toBe(1);
});

it('names the conflict where two entries claim one probe', async () => {
  const test = await running([pair()[0]], listed(at(0, 'tom-3')));
  await test.ask('set-address', { address: 0, newAddress: 1 });
  await test.restart(listed(at(0, 'tom-3'), at(1, 'tom-4')));
  expect(await whoIsWho(test)).toEqual(['tom-3=A@1']);
  const message = expect.stringMatching(/entry for tom-4 .* already tom-3, by the entry with address 0/);
  expect(test.events('sensor-conflict')).toMatchObject([{ message }]);
  expect(test.current('health').buses.main).toMatchObject({ missing: [], warnings: [message] });
});

it("keeps a soil's calibration with the place and a probe's own with the probe, and says so", async () => {
  const soil = { type: 'sqrt-linear', slope: 10, intercept: -10, unit: '%' };
  const entry = (offset) =>
    listed(at(0, 'bed', { calibration: [soil, { type: 'gain-offset', offset }], timeOffsetPs: 900 }));
  const [a, c] = [soilProbe('0', 'A', 24.2), soilProbe('0', 'C', 24.2)];
  const test = await running([a], entry(5));
  const vwc = async () => {
    await test.advance(15_000);
    return test.readings.at(-1).values.vwc;
  };
  expect(await vwc()).toBe(30.92);
  await exchange(test, a, c);
  expect(await vwc()).toBe(25.92);
  expect(test.events('sensor-replaced')).toMatchObject([
    {
      calibrationKept: ['sqrt-linear(slope=10 intercept=-10 unit=%)'],
      calibrationDropped: ['gain-offset(offset=5)', 'timeOffsetPs=900'],
      message: expect.stringMatching(/kept: sqrt-linear.*old probe's own: gain-offset/),
    },
  ]);
  await test.restart();
  expect(await vwc()).toBe(25.92);
  await test.restart(entry(2));
  expect(await vwc()).toBe(27.92);
  await exchange(test, c, a);
  expect(await vwc()).toBe(30.92);
});

it('gives numbers that are written while the gateway is down to the probe that then answers', async () => {
  const entry = (offset) => listed(at(0, 'bed', offsetBy(offset)));
  const [a] = pair();
  const test = await running([a], entry(5));
  await test.stop();
  a.serial = 'C';
  await test.start(entry(2));
  await test.advance(15_000);
  expect(test.readings.at(-1)).toMatchObject({ serial: 'C', values: { vwc: 23.1 } });
});

it('continues a place whose sensor was forgotten', async () => {
  const [a] = pair();
  const test = await running([a], listed(at(0, 'bed')));
  test.wire.remove(a);
  await test.ask('forget', { sensor: 'bed' });
  expect([test.current('info', 'bed'), test.current('sensorStatus', 'bed')]).toEqual([undefined, undefined]);
  test.wire.add(soilProbe('0', 'C', 25));
  expect(await whoIsWho(test)).toEqual(['bed=C@0']);
  expect(await serialsOf(test, 'bed')).toEqual(['A', 'C']);
});

/** Two buses, each with a wire of its own. */
async function twoBuses(north, south) {
  const wires = {};
  const link = (path) => ({ type: 'adapter', path, startupDelay: '0s' });
  const buses = Object.entries({ north, south }).map(([id, { entries }]) => ({
    id,
    link: link(id),
    interval: '10s',
    scan: '0-3',
    sensors: entries,
  }));
  const connect = ({ id }, clock) => {
    if (!wires[id]) {
      wires[id] = new SimulatedBus({ clock });
      for (const probe of { north, south }[id].probes) wires[id].add(probe);
    }
    return wires[id].connect({ mode: 'adapter' });
  };
  return Object.assign(await running([], {}, { config: { buses }, connect }), { wires });
}

it('looks on every bus for a probe before its name passes on', async () => {
  const [a] = pair();
  const test = await twoBuses({ probes: [a], entries: [at(0, 'bed')] }, { probes: [], entries: [] });
  test.wires.north.remove(a);
  test.wires.north.add(soilProbe('0', 'C', 25));
  test.wires.south.add(a).address = '2';
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-c=C@0', 'bed=A@2']);
});

it('replaces a probe that a scan found, with its id, label, zone and history', async () => {
  const [a] = pair();
  const id = 'acclima-tr310w-a';
  const zones = [{ id: 'z', fieldCapacity: '30%', refillPoint: '20%', probes: [{ sensor: id }] }];
  const test = await running([a], {}, { config: { zones } });
  await test.ask('configure', { sensor: id, label: 'Herbs', depth: '10cm' });
  await exchange(test, a, soilProbe('0', 'C', 25));
  expect(test.current('zoneState', 'z').status).toBe('unknown');
  expect((await test.ask('replace', { sensor: id, with: 'acclima-tr310w-c' })).data).toMatchObject({
    sensor: id,
    serial: 'C',
    label: 'Herbs',
    depthCm: 10,
  });
  for (const _start of [1, 2]) {
    expect(await whoIsWho(test)).toEqual([`${id}=C@0`]);
    expect(test.gateway.feed.retained().filter(({ kind }) => kind === 'info')).toHaveLength(1);
    expect(test.current('zoneState', 'z')).toMatchObject({ status: 'ok', waterMm: 50 });
    expect([await serialsOf(test, id), await serialsOf(test, 'acclima-tr310w-c')]).toEqual([
      ['A', 'C'],
      ['C'],
    ]);
    await test.restart();
  }
  test.wire.add(a).address = '2';
  expect(await whoIsWho(test)).toEqual([`${id}-2=A@2`, `${id}=C@0`]);
});

it('replaces across buses, with the correction of the probe that comes', async () => {
  const [a, b] = pair();
  const calibration = { type: 'gain-offset', offset: 1 };
  const test = await twoBuses(
    { probes: [a], entries: [at(0, 'bed')] },
    { probes: [b], entries: [at(1, 'spare', { calibration })] },
  );
  test.wires.north.remove(a);
  test.wires.south.remove(b);
  test.wires.north.add(b).address = '0';
  expect(await whoIsWho(test)).toEqual(['spare=B@0']);
  expect((await test.ask('replace', { sensor: 'bed', with: 'spare' })).data).toMatchObject({
    sensor: 'bed',
    bus: 'north',
  });
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['bed=B@0']);
  expect(test.readings.at(-1).values.vwc).toBe(34.3);
  expect([await serialsOf(test, 'bed'), await serialsOf(test, 'spare')]).toEqual([['A', 'B'], ['B']]);
  expect(test.current('health').buses.south.missing).toEqual(['spare']);
  test.wires.south.add(soilProbe('1', 'C', 25));
  expect(await whoIsWho(test)).toEqual(['bed=B@0', 'spare=C@1']);
  expect(test.readings.findLast(({ serial }) => serial === 'C').values.vwc).toBe(25);
});

it('lets two replacements undo a mix-up of probes that both answer', async () => {
  const test = await running(pair(), listed(at(0, 's1'), at(1, 's2')));
  await test.ask('replace', { sensor: 's1', with: 's2' });
  expect(await whoIsWho(test)).toEqual(['acclima-tr310w-a=A@0', 's1=B@1']);
  await test.ask('replace', { sensor: 's2', with: 'acclima-tr310w-a' });
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['s1=B@1', 's2=A@0']);
});

it('renames and calibrates remotely, at once and across restarts', async () => {
  const test = await running(pair(), listed(at(0, 'bed'), at(1, 'other')));
  await test.ask('verify', { sensor: 'bed' });
  const calibration = { type: 'gain-offset', offset: 2 };
  expect((await test.ask('configure', { sensor: 'bed', name: 'herbs', calibration })).data).toMatchObject({
    sensor: 'herbs',
    setRemotely: ['name', 'calibration'],
  });
  const topicsOf = (sensor) =>
    test.gateway.feed
      .retained()
      .filter(({ id }) => id === sensor)
      .map(({ topic }) => topic.split('/')[2])
      .sort();
  expect([topicsOf('bed'), topicsOf('herbs')]).toEqual([[], ['diagnostics', 'info', 'state', 'status']]);
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['herbs=A@0', 'other=B@1']);
  expect(test.current('state', 'herbs').values.vwc).toBe(23.1);
  expect(test.logs.filter(({ msg }) => /name bed, but herbs was set remotely/.test(msg))).toHaveLength(1);
  await test.ask('configure', { sensor: 'herbs', name: null, calibration: null });
  expect(await whoIsWho(test)).toEqual(['bed=A@0', 'other=B@1']);
  expect(test.current('state', 'bed').values.vwc).toBe(21.1);
});

it.each([
  ['configure', { sensor: 'bed', name: 'other', label: 'x' }, /name of another sensor/],
  ['configure', { sensor: 'bed', name: 'absent' }, /name of another sensor/],
  ['configure', { sensor: 'bed', name: 'a/b' }, /name must be/],
  ['configure', { sensor: 'bed', calibration: { type: 'top' } }, /Did you mean "topp"/],
  ['replace', { sensor: 'bed', with: 'bed' }, /not bed itself/],
  ['replace', { sensor: 'bed', with: 'othe' }, /Did you mean "other"/],
])('refuses %s %j and changes nothing', async (name, args, message) => {
  const test = await running(pair(), listed(at(0, 'bed'), at(1, 'other'), at(2, 'absent')));
  const { site } = test.gateway.registry;
  expect((await test.ask(name, args)).error.message).toMatch(message);
  expect(test.gateway.registry.site).toBe(site);
});

it('passes the settings of a nameless entry on, and leaves both ids until replace joins them', async () => {
  const [a] = pair();
  const [oldId, newId] = ['acclima-tr310w-a', 'acclima-tr310w-c'];
  const test = await running(
    [a],
    listed(at(0, '', { depth: '10cm', calibration: { type: 'gain-offset', offset: 5 } })),
  );
  await exchange(test, a, soilProbe('0', 'C', 25));
  expect(test.events('sensor-replaced')).toMatchObject([
    { sensor: newId, previousSerial: 'A', calibrationDropped: ['gain-offset(offset=5)'] },
  ]);
  await test.restart();
  expect(await whoIsWho(test)).toEqual([`${newId}=C@0`]);
  expect([test.current('sensorStatus', oldId), test.current('info', newId).depthCm]).toEqual(['offline', 10]);
  expect((await test.ask('replace', { sensor: oldId, with: newId })).data).toMatchObject({
    sensor: oldId,
    depthCm: 10,
  });
  await test.restart();
  expect(await whoIsWho(test)).toEqual([`${oldId}=C@0`]);
  expect(test.readings.at(-1).values.vwc).toBe(25);
  expect(test.current('health').buses.main).toMatchObject({ missing: [] });
  expect(test.current('health').buses.main.warnings).toBeUndefined();
});

it("never lets the old probe's numbers come back to its successor", async () => {
  const entry = (timeOffsetPs) =>
    listed(at(0, 'bed', { calibration: { type: 'gain-offset', offset: 5 }, timeOffsetPs }));
  const [a] = pair();
  const test = await running([a], entry(800));
  await exchange(test, a, soilProbe('0', 'C', 30));
  await test.ask('configure', { sensor: 'bed', calibration: { type: 'gain-offset', offset: 1 } });
  await test.ask('configure', { sensor: 'bed', calibration: null });
  await test.restart(entry(820));
  await test.advance(15_000);
  expect(test.readings.at(-1).values.vwc).toBe(30);
  expect(test.gateway.registry.byId('bed').rods.timeOffsetPs).toBe(820);
});

it("continues a dead probe's place whose entry was out of the file for a while", async () => {
  const [a] = pair();
  const test = await running([a], listed(at(0, 'bed', { calibration: { type: 'gain-offset', offset: 5 } })));
  test.wire.remove(a);
  await test.restart(listed());
  test.wire.add(soilProbe('0', 'C', 30));
  await test.restart();
  expect(await whoIsWho(test)).toEqual(['bed=C@0']);
  expect([test.current('info', 'bed').place, test.readings.at(-1).values.vwc]).toEqual(['bed', 30]);
  expect(await serialsOf(test, 'bed')).toEqual(['A', 'C']);
});

const waterOffset = { type: 'gain-offset', offset: 5 };
const bothOffsets = [waterOffset, { type: 'gain-offset', field: 'temperature', offset: 1 }];

it.each([
  ['another is added to its list', { calibration: bothOffsets }, 26.5],
  ["the entry gets the new probe's serial", { calibration: waterOffset, serial: 'C' }, 25.5],
])("does not bring the old probe's offset back when %s, and says so", async (_how, edit, temperature) => {
  const [a] = pair();
  const test = await running([a], listed(at(0, 'bed', { calibration: waterOffset })));
  await exchange(test, a, soilProbe('0', 'C', 30));
  await test.restart(listed(at(0, 'bed', edit)));
  await test.advance(15_000);
  expect(test.readings.at(-1).values).toMatchObject({ vwc: 30, temperature });
  expect(test.current('info', 'bed').warnings.join()).toMatch(/gain-offset\(offset=5\).*earlier probe/);
  await test.ask('configure', { sensor: 'bed', calibration: edit.calibration });
  await test.advance(15_000);
  expect(test.readings.at(-1).values).toMatchObject({ vwc: 35, temperature });
});

it('passes a chosen profile on to a probe of the same model, and to no other', async () => {
  const own = (serial) =>
    new ScriptedSensor({
      address: '0',
      identity: `13ACME    OWN   1.0${serial}`,
      groups: { M: '+1+2+3+4+5' },
    });
  const [first, second] = [own('A'), own('B')];
  const test = await running([first], listed(at(0, 'bed', { profile: 'truebner-smt100' })));
  await exchange(test, first, second);
  expect(test.readings.at(-1)).toMatchObject({ serial: 'B', values: { vwc: 3 } });
  await exchange(test, second, soilProbe('0', 'C', 30));
  expect(test.readings.at(-1)).toMatchObject({ serial: 'C', values: { vwc: 30 } });
  expect(test.events('sensor-replaced').at(-1).message).toMatch(/Not applied.*profile=truebner-smt100/);
  await test.restart(listed(at(0, 'bed', { profile: 'truebner-smt100', serial: 'C' })));
  await test.advance(15_000);
  expect(test.current('info', 'bed').profile).toBe('truebner-smt100');
});

it.each([
  ['10cm', '10cm', '10cm', '30cm'],
  ['10cm', '30cm', '30cm', '60cm'],
])(
  'takes depths that go from %s, %s to %s, %s for an edit in place, in a file with old addresses',
  async (...depths) => {
    const test = await running(
      pair(),
      listed(at(0, 's1', { depth: depths[0] }), at(1, 's2', { depth: depths[1] })),
    );
    await trade(test, 's1', 's2');
    await test.restart(listed(at(0, 't1', { depth: depths[2] }), at(1, 't2', { depth: depths[3] })));
    expect(await whoIsWho(test)).toEqual(['t1=A@1', 't2=B@0']);
    // The edit can be read in two ways.
    expect(test.events('sensor-renamed')[0]).toMatchObject({
      level: 'warn',
      message: expect.stringMatching(/t1.*has address 0, but it is at 1.*serial/),
    });
  },
);

it.each([
  ['nothing else', {}, '60cm'],
  ["a third sensor's depth", {}, '50cm'],
  ['an interval', { interval: '10s' }, '60cm'],
])(
  'follows a sorted file that catches up with a trade, renames both and changes %s',
  async (_, more, depth) => {
    const shallow = { depth: '10cm', ...offsetBy(2) };
    const test = await running(
      [...pair(), soilProbe('2', 'C', 40)],
      listed(at(0, 's1', shallow), at(1, 's2', { depth: '30cm' }), at(2, 's3', { depth: '60cm' })),
    );
    await trade(test, 's1', 's2');
    await test.restart(
      listed(
        at(0, 'deep', { depth: '30cm' }),
        at(1, 'shallow', { ...shallow, ...more }),
        at(2, 's3', { depth }),
      ),
    );
    expect(await whoIsWho(test)).toEqual(['deep=B@0', 's3=C@2', 'shallow=A@1']);
    expect(['shallow', 'deep'].map((id) => test.current('state', id).values.vwc)).toEqual([23.1, 33.3]);
  },
);

it('follows a trade in a sorted file beside two probes that left their listed addresses', async () => {
  const [c, d] = [soilProbe('2', 'C', 40), soilProbe('3', 'D', 45)];
  const [thirty, forty] = [{ depth: '30cm' }, { depth: '40cm' }];
  const away = [at(0, 'a'), at(1, 'b')];
  const test = await running([...pair(), c, d], listed(...away, at(2, 'c', thirty), at(3, 'd', forty)));
  await test.ask('set-address', { sensor: 'a', newAddress: 5 });
  await test.ask('set-address', { sensor: 'b', newAddress: 6 });
  await test.stop();
  [c.address, d.address] = ['3', '2'];
  await test.start(listed(...away, at(2, 'deep', forty), at(3, 'mid', thirty)));
  expect(await whoIsWho(test)).toEqual(['a=A@5', 'b=B@6', 'deep=D@2', 'mid=C@3']);
});

it('does not take a setting that goes to another entry for a trade, where the depths stay apart', async () => {
  const often = { interval: '5s' };
  const test = await running(
    pair(),
    listed(at(0, 's1', { depth: '10cm', ...often }), at(1, 's2', { depth: '30cm' })),
  );
  await trade(test, 's1', 's2');
  await test.restart(listed(at(0, 'top', { depth: '15cm' }), at(1, 'deep', { depth: '45cm', ...often })));
  expect(await whoIsWho(test)).toEqual(['deep=B@0', 'top=A@1']);
});

it('does not take two depths that change places for a trade of two other probes', async () => {
  const [ten, thirty] = [{ depth: '10cm' }, { depth: '30cm' }];
  const test = await running(
    [...pair(), soilProbe('4', 'C', 40), soilProbe('5', 'D', 45)],
    listed(at(0, 's1'), at(1, 's2'), at(4, 'c', ten), at(5, 'd', thirty)),
  );
  await trade(test, 's1', 's2');
  await test.restart(listed(at(0, 't1'), at(1, 't2'), at(4, 'c', thirty), at(5, 'd', ten)));
  expect(await whoIsWho(test)).toEqual(['c=C@4', 'd=D@5', 't1=A@1', 't2=B@0']);
});

it.each([
  ['has answered', true],
  ['is silent', false],
])("leaves a successor's settings alone at a later move, where a renamed probe %s", async (_, answers) => {
  const [renamed, dead] = pair();
  const nameless = at(1, undefined, { depth: '30cm' });
  const test = await running(
    [renamed, dead, soilProbe('2', 'C', 40)],
    listed(at(0, 'a'), nameless, at(2, 'c')),
  );
  test.wire.remove(dead);
  if (!answers) test.wire.remove(renamed);
  await test.restart(listed(at(0, 'top'), at(2, 'c')));
  await test.advance(30_000);
  test.wire.add(soilProbe('1', 'D', 35));
  await test.restart(listed(at(0, 'top'), nameless, at(2, 'c')));
  await test.advance(30_000);
  await test.ask('configure', { sensor: 'acclima-tr310w-d', depth: '45cm', ...offsetBy(-10) });
  await test.ask('set-address', { sensor: 'c', newAddress: 3 });
  expect(await whoIsWho(test)).toContain('c=C@3');
  expect(test.current('info', 'acclima-tr310w-d').depthCm).toBe(45);
  expect(test.current('state', 'acclima-tr310w-d').values.vwc).toBe(25);
  expect(test.events('sensor-replaced')).toEqual([]);
});

it('does not give a place whose entry was taken out the entry that a later file has at its address', async () => {
  const [renamed, dead] = pair();
  const test = await running([renamed, dead], listed(at(0, 'a'), at(1, 'gone')));
  test.wire.remove(dead);
  await test.restart(listed(at(0, 'top')));
  await test.advance(30_000);
  await test.restart(listed(at(0, 'top'), at(1, 'elsewhere')));
  await test.ask('set-address', { sensor: 'top', newAddress: 3 });
  test.wire.add(soilProbe('1', 'D', 35));
  expect(await whoIsWho(test)).toEqual(['elsewhere=D@1', 'top=A@3']);
  expect(await serialsOf(test, 'elsewhere')).toEqual(['D']);
});

it("keeps the history of a probe that was renamed and given a dead one's address while the gateway was down", async () => {
  const [a, b] = pair();
  const test = await running([a, b], listed(at(0, 'a'), at(1, 'b', { depth: '30cm' })));
  await test.stop();
  test.wire.remove(a);
  b.address = '0';
  await test.start(listed(at(0, 'b2', { depth: '30cm' })));
  expect(await whoIsWho(test)).toEqual(['b2=B@0']);
  expect([await serialsOf(test, 'b2'), await serialsOf(test, 'a')]).toEqual([['B'], ['A']]);
});

it.each([
  ['its entry had no name', undefined, bothOffsets],
  ['it is written another way', 'bed', { ...waterOffset, field: 'vwc', gain: 1 }],
])("does not bring the old probe's offset back where %s", async (_how, name, calibration) => {
  const [a] = pair();
  const test = await running([a], listed(at(0, name, { calibration: waterOffset })));
  await exchange(test, a, soilProbe('0', 'C', 30));
  await test.restart(listed(at(0, 'bed', { calibration: waterOffset })));
  await test.restart(listed(at(0, 'bed', { calibration })));
  await test.advance(15_000);
  expect(test.readings.at(-1)).toMatchObject({ sensor: 'bed', values: { vwc: 30 } });
});
