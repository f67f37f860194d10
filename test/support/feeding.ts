import { RARELY, tempFolder } from './basics.js';
import { certificates } from './certificates.js';
import { probe, rig, SOIL_VALUES } from './rig.js';
import { openStore } from './store.js';

/** A gateway with a backlog, in which reading 7 has a `vwc` of 99 and reading 8 a null. */
export async function feeding(
  platform,
  changes = {},
  backlog = 60,
  { vary = (_seq) => ({}), config = {} } = {},
) {
  const { add, close, folder } = openStore();
  add(backlog, (seq) => ({
    values: { ...SOIL_VALUES, ...(seq === 7 && { vwc: 99 }), ...(seq === 8 && { pore_ec: null }) },
    ...vary(seq),
  }));
  close();
  const bus = { interval: RARELY, scan: 'none', sensors: [{ address: '0', name: 'bed', depth: '10cm' }] };
  const test = await rig({
    realTime: true,
    sensors: [probe('0')],
    bus,
    config: { dataDir: folder, uplinks: [{ id: 'up', ...platform.uplink, ...changes }], ...config },
  });
  return Object.assign(test, { health: () => healthOf(test) });
}

export const certs = () => certificates(tempFolder());

/** The probe reads 24.2 %, so this zone needs water. */
export const DRY_ZONE = { zones: [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: ['bed'] }] };

/** A reading each second. */
export const feedingBroker = (uplink, config = {}) =>
  rig({
    realTime: true,
    sensors: [probe('0')],
    bus: { interval: '1s', scan: 'none', sensors: [{ address: '0', name: 'bed' }] },
    config: { uplinks: [{ id: 'up', type: 'mqtt', ...uplink }], ...config },
  });

export const healthOf = (test) => test.current('health').uplinks.up;
