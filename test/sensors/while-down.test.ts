import { expect, it } from 'vitest';
import { soilProbe } from '../support/format-1.js';
import { rig } from '../support/rig.js';

// Addresses and the file both change while the gateway is down, so the file is first matched with old addresses.

const SERIALS = ['A', 'B', 'C'];
const NEW_ADDRESSES = ['021', '102', '120', '201', '210', '123', '301'];
const RENAMED = ['', 'A', 'B', 'C', 'AB', 'AC', 'BC', 'ABC'];

const entriesFor = (addresses, renamed) =>
  SERIALS.map((serial, at) => ({
    address: addresses[at],
    name: `${renamed.includes(serial) ? 'new' : 'old'}-${serial}`,
    calibration: { type: 'gain-offset', offset: at + 1 },
  }));

it.each(NEW_ADDRESSES.flatMap((addresses) => [false, true].map((isSorted) => [addresses, isSorted])))(
  'follows a true file after probes at 012 went to %s and some were renamed, all while it was down (sorted: %s)',
  async (addresses, isSorted) => {
    for (const renamed of RENAMED) {
      const probes = SERIALS.map((serial, at) => soilProbe(`${at}`, serial, 10 * (at + 1)));
      const test = await rig({ sensors: probes, bus: { scan: 'none', sensors: entriesFor('012', '') } });
      await test.advance(12_000);
      await test.stop();
      for (const [at, probe] of probes.entries()) probe.address = addresses[at];
      const entries = entriesFor(addresses, renamed);
      test.readings.length = 0;
      await test.start({ sensors: isSorted ? entries.toSorted((a, b) => a.address - b.address) : entries });
      await test.advance(25_000);
      const describe = ({ sensor, serial, values }) => `${sensor} ${serial} ${values.vwc}`;
      const wanted = entries.map(({ name }, at) => `${name} ${SERIALS[at]} ${11 * (at + 1)}`);
      expect([...new Set(test.readings.map(describe))].sort(), renamed).toEqual(wanted.toSorted());
      for (const [at, { name }] of entries.entries()) {
        const { readings = [] } = (await test.ask('history', { sensor: name })).data ?? {};
        expect([readings[0]?.sensor, ...new Set(readings.map(({ serial }) => serial))], renamed).toEqual([
          `old-${SERIALS[at]}`,
          SERIALS[at],
        ]);
      }
      await test.stop();
    }
  },
);
