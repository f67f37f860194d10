import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SimulatedBus } from '../../gateway/simulator/index.js';
import { soilProbe } from '../support/format-1.js';
import { rig } from '../support/rig.js';
import { afterPowerCut } from '../support/store.js';

const ADDRESSES = [...'012345'];
const STEPS = [
  'rename in the file',
  'rename remotely',
  'set-address',
  're-address by hand',
  'swap',
  'replace at its address',
  'replace by command',
  'move between buses',
  'change a bus id',
  'bring the file up to date',
  'restart',
  'crash',
];

/** The field as it truly is, and a gateway on it. */
async function field() {
  let made = 0;
  let names = 0;
  const newProbe = (address) => soilProbe(address, `P${++made}`, 5 + 1.5 * made);
  const busIds = ['north', 'south'];
  const places = [0, 0, 0, 1, 1].map((wire, index) => ({
    name: `place-${index}`,
    wire,
    probe: newProbe(`${index}`),
    entry: { wire, address: `${index}`, name: `place-${index}` },
    /** The seq of each reading that belongs in its history. */
    seqs: [],
  }));
  const wires = [];
  const measured = new Set();
  const connect = ({ link }, clock) => {
    const index = Number(link.path);
    if (!wires[index]) {
      wires[index] = new SimulatedBus({ clock, pace: 'instant' });
      wires[index].onMeasurement = ({ serial, values }) => measured.add(`${serial} ${values}`);
      for (const { probe } of places.filter(({ wire }) => wire === index)) wires[index].add(probe);
    }
    return wires[index].connect({ mode: 'adapter' });
  };
  const file = () => ({
    buses: busIds.map((id, index) => ({
      id,
      link: { type: 'adapter', path: `${index}`, startupDelay: '0s' },
      interval: '10s',
      scan: '0-5',
      scanInterval: '10s',
      verifyInterval: 'never',
      sensors: places
        .filter(({ entry }) => entry.wire === index)
        .map(({ entry: { address, name } }) => ({ address, name })),
    })),
  });
  const test = await rig({ config: file(), connect });
  let dataDir = join(test.folder, 'data');
  const restart = () => test.restart({}, { ...file(), dataDir });
  const freeOn = (wire, pick) => {
    const free = ADDRESSES.filter((address) => !wires[wire].sensors.some((each) => each.address === address));
    return free[pick % free.length];
  };
  const ask = async (name, args) => expect(await test.ask(name, args)).toMatchObject({ status: 'ok' });
  const exchange = (place, wire, address) => {
    wires[place.wire].remove(place.probe);
    Object.assign(place, { wire, probe: wires[wire].add(newProbe(address)) });
  };
  const steps = {
    async 'rename in the file'(place) {
      const wasInForce = place.name === place.entry.name;
      place.entry.name = `file-${++names}`;
      if (wasInForce) place.name = place.entry.name;
      await restart();
    },
    async 'rename remotely'(place) {
      await ask('configure', { sensor: place.name, name: `remote-${++names}` });
      place.name = `remote-${names}`;
    },
    'set-address': (place, pick) =>
      ask('set-address', { sensor: place.name, newAddress: freeOn(place.wire, pick) }),
    're-address by hand'(place, pick) {
      place.probe.address = freeOn(place.wire, pick);
    },
    swap(place, pick) {
      const other = places[pick % places.length];
      for (const each of [place, other]) wires[each.wire].remove(each.probe);
      [place.probe.address, other.probe.address] = [other.probe.address, place.probe.address];
      [place.wire, other.wire] = [other.wire, place.wire];
      for (const each of new Set([place, other])) wires[each.wire].add(each.probe);
    },
    'replace at its address': (place) => exchange(place, place.wire, place.probe.address),
    async 'replace by command'(place, pick) {
      exchange(place, pick % 2, freeOn(pick % 2, pick));
      await test.advance(25_000);
      await ask('replace', {
        sensor: place.name,
        with: `acclima-tr310w-${place.probe.serial.toLowerCase()}`,
      });
    },
    'move between buses'(place, pick) {
      wires[place.wire].remove(place.probe);
      place.wire = 1 - place.wire;
      place.probe.address = freeOn(place.wire, pick);
      wires[place.wire].add(place.probe);
    },
    'change a bus id'(place) {
      busIds[place.wire] = `bus-${++names}`;
      return restart();
    },
    'bring the file up to date'() {
      for (const { entry, wire, probe } of places) Object.assign(entry, { wire, address: probe.address });
      return restart();
    },
    restart,
    crash() {
      // A copy of the data folder is what `kill -9` at this instant leaves.
      const copy = afterPowerCut(dataDir);
      dataDir = copy;
      return restart();
    },
  };

  /** Every reading has the serial that measured it, and the name of the place where that probe is. */
  function checkReadings(spareIsAllowed) {
    for (const { serial, raw, sensor, seq } of test.readings.splice(0)) {
      expect(measured.has(`${serial} ${raw}`), `${serial} never sent ${raw}`).toBe(true);
      if (spareIsAllowed && sensor === `acclima-tr310w-${serial.toLowerCase()}`) continue;
      const place = places.find(({ probe }) => probe.serial === serial);
      expect(sensor).toBe(place.name);
      place.seqs.push(seq);
    }
  }
  return { test, places, steps, checkReadings };
}

it('keeps every name, serial and history through any order of changes in the field', async () => {
  const step = fc.record({
    name: fc.constantFrom(...STEPS),
    place: fc.nat(4),
    pick: fc.nat(29),
    // The gateway may stop or crash before it has understood what happened.
    interruption: fc.constantFrom(undefined, undefined, 'restart', 'crash'),
    afterMs: fc.nat(12_000),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 10 }), async (plan) => {
      const { test, places, steps, checkReadings } = await field();
      await test.advance(15_000);
      checkReadings();
      for (const { name, place, pick, interruption, afterMs } of plan) {
        await steps[name](places[place], pick);
        await test.advance(afterMs);
        await steps[interruption]?.();
        await test.advance(35_000);
        const latest = new Set(test.readings.slice(-10).map(({ sensor }) => sensor));
        expect(latest).toEqual(new Set(places.map((each) => each.name)));
        checkReadings(name === 'replace by command');
      }
      for (const { name, seqs } of places) {
        const { readings } = (await test.ask('history', { sensor: name, limit: 1000 })).data;
        expect(readings.map(({ seq }) => seq).slice(0, seqs.length)).toEqual(seqs);
      }
      await test.stop();
    }),
    {
      seed: Number(process.env.PROPERTY_SEED ?? 1),
      numRuns: Number(process.env.PROPERTY_RUNS ?? 25),
      endOnFailure: true,
    },
  );
}, 600_000);
