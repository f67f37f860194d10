import { cpSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { onTestFinished, vi } from 'vitest';
import { VirtualClock } from '../../gateway/simulator/index.js';
import { Store } from '../../gateway/store/store.js';
import { range, tempFolder } from './basics.js';
import { SOIL, SOIL_VALUES } from './rig.js';

export const START_MS = Date.parse('2026-06-01T12:00:00Z');
const UNITS = { vwc: '%', temperature: '°C', permittivity: '', bulk_ec: 'µS/cm', pore_ec: 'µS/cm' };
export const SOIL_FIELDS = Object.entries(UNITS).map(([key, unit]) => ({ key, label: key, unit }));

/** One a second from `START_MS`. */
export function readingAt(seq, changes = {}) {
  const time = new Date(START_MS + seq * 1000).toISOString();
  const head = { gateway: 'test', bus: 'main', sensor: 'bed', address: '0', serial: '10000' };
  return { ...head, seq, time, values: SOIL_VALUES, flags: [], raw: SOIL, ...changes };
}

/** A real store. `add(count, change)` appends readings in one commit. */
export function openStore(folder = tempFolder()) {
  const clock = new VirtualClock(START_MS);
  const events = [];
  let open;
  const close = () => {
    open?.close();
    open = undefined;
  };
  const reopen = () => {
    close();
    open = new Store(folder, clock, (event) => events.push(event));
    return open;
  };
  const add = (count, change = (_seq) => ({}), steppedMs = 0) => {
    const seqs = range(open.log.lastSeq + 1, open.log.lastSeq + count);
    const entryOf = (reading) => {
      const others = Object.keys(reading.values).filter((key) => !(key in UNITS));
      return {
        reading,
        fields: [...SOIL_FIELDS, ...others.map((key) => ({ key, label: key, unit: '' }))],
        steppedMs,
      };
    };
    open.log.append(seqs.map((seq) => entryOf(readingAt(seq, change(seq)))));
  };
  onTestFinished(close);
  return { store: reopen(), folder, clock, events, add, close, reopen };
}

/** A copy of the folder of an open store is what a power cut at this instant leaves. */
export function afterPowerCut(folder) {
  const copy = tempFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

/** What a power cut would leave before each SQL statement of `work`. */
export function powerCutsDuring(folder, work) {
  const cuts = [];
  const spies = ['prepare', 'exec', 'pragma'].map((name) => {
    const original = Sqlite.prototype[name];
    return vi.spyOn(Sqlite.prototype, name).mockImplementation(function (...args) {
      cuts.push(afterPowerCut(folder));
      return original.apply(this, args);
    });
  });
  work();
  for (const spy of spies) spy.mockRestore();
  return cuts;
}
