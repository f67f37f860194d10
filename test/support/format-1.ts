import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { AcclimaSensor, ScriptedSensor, steadySoil } from '../../gateway/simulator/index.js';
import { tempFolder } from './basics.js';

const FIXTURE = 'test/fixtures/format-1';
const linesOf = (name) => readFileSync(join(FIXTURE, name), 'utf8').trim().split('\n');

export const soilProbe = (address, serial, vwc) =>
  new AcclimaSensor({ address, serial, soil: steadySoil({ vwc }) });

/** A copy of the released data folder, and the field as that release left it. */
export function formatOne() {
  const dataDir = join(tempFolder(), 'data');
  cpSync(join(FIXTURE, 'data'), dataDir, { recursive: true });
  return {
    dataDir,
    entries: parse(readFileSync(join(FIXTURE, 'gateway.yaml'), 'utf8')).buses[0].sensors.map((entry) => ({
      ...entry,
      ...(entry.serial ? { serial: `${entry.serial}` } : { address: `${entry.address}` }),
    })),
    readings: linesOf('readings.jsonl').map((line) => JSON.parse(line)),
    uniqueIds: linesOf('home-assistant.txt'),
    sensors: [
      soilProbe('0', '9010', 12),
      soilProbe('5', '9001', 21),
      soilProbe('2', '9002', 31),
      soilProbe('3', '9003', 41),
      new ScriptedSensor({ address: '4', identity: '13ACME    THING 1.0', groups: { M: '+1+2' } }),
    ],
  };
}
