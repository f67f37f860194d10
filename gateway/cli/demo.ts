import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Profile } from '../../schemas/profile.js';
import { demoFarm, type Farm } from '../app/demo-farm.js';
import { completeConfig } from '../config/load.js';
import { decoded } from '../pipeline/draft.js';
import { toEntry } from '../pipeline/readings.js';
import { loadProfiles } from '../profiles/profiles.js';
import { parseIdentity, parseValues } from '../sdi12/replies.js';
import { Sensor } from '../sensors/sensor.js';
import { SimulatedBus } from '../simulator/index.js';
import type { LogEntry } from '../store/reading-log.js';
import { Store } from '../store/store.js';
import { systemClock } from '../support/clock.js';
import { failedWith } from '../support/errors.js';
import { print } from '../support/output.js';
import { runUntilStopped } from './run.js';

const ID = 'demo';
const DAY_MS = 86_400_000;
/** Enough irrigations to learn field capacity from. The last week is finer. */
const HISTORY = { spanMs: 50 * DAY_MS, stepMs: 3_600_000, fineSpanMs: 7 * DAY_MS, fineStepMs: 900_000 };

export interface DemoOptions {
  brokerPort: number;
  consolePort: number;
}

/** The weeks before `startMs`, through the same decoding as live readings. */
function storeHistory(dataDir: string, farm: Farm, profiles: Profile[], startMs: number): void {
  const entries: LogEntry[] = [];
  for (
    let wallMs = startMs - HISTORY.spanMs;
    wallMs < startMs;
    wallMs += startMs - wallMs > HISTORY.fineSpanMs ? HISTORY.stepMs : HISTORY.fineStepMs
  ) {
    for (const { simulated, entry } of farm.sensors) {
      const { address } = simulated;
      const identity = parseIdentity(address + simulated.identity, address);
      if (!identity || !entry.name) continue;
      const { name: id } = entry;
      const place = { key: id, id, ownId: id, formerIds: [], overrides: {}, installations: [] };
      const probe = { key: id, bus: 'main', address, identity, described: {}, counts: {} };
      const sensor = new Sensor(place, probe, { buses: [], zoneSensors: [], profiles });
      const results = sensor.groups.map(({ command }) => {
        simulated.hear(command, { nowMs: -1000, wallMs, instant: true, random: Math.random });
        const raw = simulated.job?.values ?? '';
        return { raw, values: parseValues(raw) ?? [], wallMs };
      });
      entries.push(toEntry(decoded({ sensor, results }), ID, entries.length + 1));
    }
  }
  const store = new Store(dataDir, systemClock, () => {});
  store.log.append(entries);
  store.close();
}

/** The real gateway on a simulated bus. Its data folder is new each time, so it can never mix with real readings. */
export async function demo({ brokerPort, consolePort }: DemoOptions): Promise<void> {
  const [profiles, startMs] = [loadProfiles(), Date.now()];
  const farm = demoFarm(profiles, startMs);
  const bus = new SimulatedBus();
  for (const { simulated } of farm.sensors) bus.add(simulated);
  const dataDir = mkdtempSync(join(tmpdir(), 'sdi12-demo-'));
  process.on('exit', () => rmSync(dataDir, { recursive: true, force: true }));
  storeHistory(dataDir, farm, profiles, startMs);
  const servers = { broker: { port: brokerPort }, console: { port: consolePort } };
  const config = completeConfig(
    { id: ID, dataDir, ...servers, commands: { raw: true }, buses: [farm.bus], zones: farm.zones },
    dataDir,
  );
  await runUntilStopped(config, { simulate: () => bus.connect({ mode: 'adapter' }) }, (gateway) => {
    print(
      `Console:  ${gateway.console?.url}\nReadings: mosquitto_sub -p ${gateway.broker?.port} -t 'sdi12/#' -v\nAll of them are simulated. Ctrl-C ends the demo.`,
    );
  }).catch((error: unknown) => {
    // The demo has flags where a gateway has a file.
    if (failedWith(error, 'busy'))
      error.message = error.message.replace(/(broker|console)\.port/, '--$1-port');
    throw error;
  });
}
