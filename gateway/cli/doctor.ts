import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { filter, firstValueFrom } from 'rxjs';
import type { CommandName, DataOf } from '../../schemas/commands.js';
import type { Health, SensorInfo } from '../../schemas/payloads.js';
import { Gateway } from '../app/gateway.js';
import { busSettings } from '../config/bus-settings.js';
import { configFromFlags, type TargetOptions } from '../config/from-flags.js';
import type { LoadedConfig } from '../config/load.js';
import { areaMm2, type Cable } from '../doctor/cable.js';
import { checkRunningGateway, type ExaminedGateway, examineBus } from '../doctor/examine.js';
import { type Finding, failFrom, ok } from '../doctor/finding.js';
import { checkClock, checkDisk, checkUplink } from '../doctor/host.js';
import { reportOf } from '../doctor/report.js';
import { accessFromConfig, Remote } from '../mqtt/remote.js';
import { SITE_PREFIX } from '../sensors/site-store.js';
import { openDatabaseToRead, requireSoundLog } from '../store/database.js';
import { Documents } from '../store/documents.js';
import { databasePath } from '../store/files.js';
import { isInUse } from '../store/lock.js';
import { Store } from '../store/store.js';
import { sleep, systemClock } from '../support/clock.js';
import { asUsage, messageOf, UsageError } from '../support/errors.js';
import { createLogger, printable } from '../support/logger.js';
import { clearProgress, print, printJson, showProgress } from '../support/output.js';
import { lengthCm, volts } from '../support/quantity.js';

/** Measurements for an error rate: this many of each sensor, and fewer on a full bus. */
const TRIALS = { each: 5, inAll: 30 };
/** A sensor that a scan finds shows in `health` a moment later. */
const HEALTH_FOLLOWS_MS = 1000;

export type DoctorOptions = TargetOptions & {
  cable?: string;
  gauge?: string;
  supply?: string;
  json?: boolean;
  all?: boolean;
};
type Examination = (gateway: ExaminedGateway) => Promise<Finding[]>;

async function askRunningGateway(config: LoadedConfig, examine: Examination): Promise<Finding[]> {
  const remote = await Remote.connect(accessFromConfig(config));
  try {
    await remote.collect('health', 'sensors/+/info');
    const read = <T>(ending: string): T[] =>
      [...remote.retained]
        .filter(([topic, text]) => topic.endsWith(ending) && text)
        .map(([, text]) => JSON.parse(text) as T);
    const findings = await examine({
      ask: (name, args) =>
        remote.request(name, args, 120_000, ({ done, total }) => showProgress(done, total, name)),
      sensors: () => read<SensorInfo>('/info'),
      async health(bus) {
        await sleep(systemClock, HEALTH_FOLLOWS_MS);
        return read<Health>('health')[0]?.buses[bus];
      },
      trials: () => 1,
    });
    return [
      ok('Gateway', 'A gateway owns the port, so it was asked.'),
      ...findings,
      ...read<Health>('health').flatMap(checkRunningGateway),
    ];
  } finally {
    remote.close();
  }
}

/** Starts a gateway of its own, which knows the stored names but leaves the real store and the uplinks alone. */
async function examineDirectly(config: LoadedConfig, examine: Examination): Promise<Finding[]> {
  requireSoundLog(config.dataDir);
  const dataDir = mkdtempSync(join(tmpdir(), 'sdi12-doctor-'));
  if (existsSync(databasePath(config.dataDir))) {
    const [db, copy] = [openDatabaseToRead(config.dataDir), new Store(dataDir, systemClock, () => {})];
    const stored = new Documents(db);
    copy.documents.writeAll(stored.namesUnder(SITE_PREFIX).map((name) => [name, stored.named(name).read()]));
    for (const store of [db, copy]) store.close();
  }
  const gateway = new Gateway(
    { ...config, dataDir, broker: false, uplinks: [], zones: [] },
    { logger: createLogger('silent'), onRequestOnly: true },
  );
  const ask = <N extends CommandName>(name: N, args: object): Promise<DataOf<N>> =>
    new Promise((resolve, reject) => {
      gateway.dispatcher.handle({
        name,
        payload: JSON.stringify(args),
        origin: { via: 'doctor', readOnly: false },
        reply(reply) {
          if (reply.status === 'progress') showProgress(reply.data.done, reply.data.total, name);
          else if (reply.status === 'ok') resolve(reply.data as DataOf<N>);
          else reject(new Error(reply.error.message));
        },
      });
    });
  try {
    await gateway.start();
    await Promise.all(
      gateway.buses.map(({ bus }) =>
        firstValueFrom(bus.link.state$.pipe(filter(({ state }) => state !== 'opening'))),
      ),
    );
    const findings = await examine({
      ask,
      sensors: () => gateway.registry.sensors.map((sensor) => sensor.info(config.id)),
      health: async (bus) => gateway.buses.find((polled) => polled.bus.id === bus)?.health(),
      trials: (id) =>
        gateway.registry.byId(id)?.hasSums
          ? 0
          : Math.min(TRIALS.each, Math.ceil(TRIALS.inAll / gateway.registry.sensors.length)),
    });
    return [...findings, ...(await Promise.all((config.uplinks ?? []).map(checkUplink)))];
  } finally {
    await gateway.stop();
    rmSync(dataDir, { recursive: true, force: true });
  }
}

function cableFromFlags({ cable, gauge, supply }: DoctorOptions): Cable | undefined {
  if (cable === undefined && (gauge ?? supply) !== undefined)
    throw new UsageError('--gauge and --supply go with --cable, such as --cable 80m.');
  if (cable === undefined) return undefined;
  return {
    lengthCm: asUsage('--cable', () => lengthCm(cable)),
    areaMm2: areaMm2(gauge ?? '22'),
    supplyVolts: asUsage('--supply', () => volts(supply ?? '12V')),
  };
}

export async function doctor(options: DoctorOptions): Promise<void> {
  const config = configFromFlags(options);
  const cable = cableFromFlags(options);
  const examine: Examination = async (gateway) => {
    const findings: Finding[] = [];
    for (const bus of config.buses) findings.push(...(await examineBus(gateway, busSettings(bus), cable)));
    return findings;
  };
  const examined = await (isInUse(config.dataDir) ? askRunningGateway : examineDirectly)(
    config,
    examine,
  ).catch((error: unknown) => [failFrom('Gateway', messageOf(error))]);
  const findings = [checkClock(Date.now()), checkDisk(config.dataDir), ...examined];
  clearProgress();
  if (findings.some(({ level }) => level === 'fail')) process.exitCode = 1;
  if (options.json) printJson({ findings });
  else for (const line of reportOf(findings, options.all ?? false)) print(printable(line));
}
