import type { CommandName, DataOf, RequestOf } from '../../schemas/commands.js';
import type { BusHealth, Health, SensorInfo } from '../../schemas/payloads.js';
import type { BusSettings } from '../config/bus-settings.js';
import { messageOf } from '../support/errors.js';
import { showProgress } from '../support/output.js';
import { round } from '../support/quantity.js';
import { type Cable, checkCable } from './cable.js';
import { type Finding, fail, failFrom, ok, warn, warnFrom } from './finding.js';

const MOST_RETRY_SHARE = 0.02;
/** Leaves room for scans, commands and retries. */
const MOST_BUS_SHARE = 0.8;

/** A gateway, running elsewhere or started for the purpose. */
export interface ExaminedGateway {
  ask<N extends CommandName>(name: N, args: RequestOf<N>): Promise<DataOf<N>>;
  sensors(): SensorInfo[];
  health(bus: string): Promise<BusHealth | undefined>;
  /** How many measurements to take of a sensor, for an error rate. None where that would lose its sums. */
  trials(sensor: string): number;
}

export function checkRunningGateway({ uplinks, store, clockWarning }: Health): Finding[] {
  const uplinkFindings = Object.entries(uplinks).flatMap(
    ([id, { error, warning, backlog, dropped, refused }]) => {
      const subject = `Uplink ${id}`;
      const findings = [
        error && failFrom(subject, error),
        warning && warnFrom(subject, warning),
        dropped > 0 &&
          warn(
            subject,
            `${dropped} readings were gone before it got them.`,
            'Raise retention.maxSize, and see the log.',
          ),
        refused > 0 &&
          warn(
            subject,
            `${refused} readings were refused.`,
            `The log tells why. Once that is mended: sdi12-gateway send resend uplink=${id}`,
          ),
      ].filter((finding) => !!finding);
      return findings.length > 0 ? findings : ok(subject, `${backlog} readings wait.`);
    },
  );
  const storeTrouble = store.error ?? store.warning;
  return [
    ...(clockWarning ? [failFrom('Clock', clockWarning)] : []),
    storeTrouble
      ? failFrom('Store', storeTrouble)
      : ok('Store', `It holds readings up to seq ${store.lastSeq}.`),
    ...uplinkFindings,
  ];
}

export async function examineBus(
  examined: ExaminedGateway,
  settings: BusSettings,
  cable: Cable | undefined,
): Promise<Finding[]> {
  const { id: bus } = settings;
  const subject = `Bus ${bus}`;
  const known = examined.sensors().filter((info) => info.bus === bus);
  const addresses = [
    ...new Set([
      ...settings.scan,
      ...settings.entries.flatMap(({ address }) => address ?? []),
      ...known.map(({ address }) => address),
    ]),
  ];
  const scan = await examined.ask('scan', { bus, addresses }).catch(messageOf);
  // A sensor that draws more than the budget still measures, alone.
  const cableFindings = (currentMa: number): Finding[] =>
    cable
      ? [
          checkCable(
            `${subject} cable`,
            cable,
            Math.max(settings.budgetMa ?? 0, currentMa),
            settings.minVolts,
          ),
        ]
      : [];
  if (typeof scan === 'string') return [failFrom(subject, scan), ...cableFindings(80)];

  const findings = [
    scan.sensors.length > 0
      ? ok(subject, `The link is open. Sensors that answer: ${scan.sensors.length}.`)
      : fail(
          subject,
          'The link is open, but no sensor answers.',
          'Check the data wire, the ground and the 12 V supply; sdi12-gateway init finds the link settings.',
        ),
    ...scan.collisions.map(({ address, message }) => failFrom(`Address ${address}`, message)),
  ];
  const silent = known.filter(({ sensor }) => !scan.sensors.some((found) => found.sensor === sensor));
  const absent = [...silent.map(({ sensor }) => sensor), ...((await examined.health(bus))?.missing ?? [])];
  for (const key of new Set(absent))
    findings.push(
      fail(
        `Sensor ${key}`,
        'It does not answer.',
        'Check its cable and supply, and its address against sdi12-gateway scan. If it is gone for good, remove its entry and forget it.',
      ),
    );
  for (const [index, info] of scan.sensors.entries()) {
    showProgress(index, scan.sensors.length, info.sensor);
    findings.push(...(await examineSensor(examined, info)));
  }
  for (const warning of (await examined.health(bus))?.warnings ?? [])
    findings.push(warnFrom(subject, warning));

  const all = (await examined.ask('statistics', {})).sensors;
  const rows = scan.sensors.flatMap((info) =>
    all.filter(({ sensor }) => sensor === info.sensor).map((row) => ({ ...row, info })),
  );
  for (const { sensor, commands, retries, crc } of rows.filter((row) => examined.trials(row.sensor) > 0)) {
    const message = `${retries} of ${commands} commands were repeats (${round((100 * retries) / Math.max(1, commands), 1)} %); CRC is ${crc ? 'on' : 'not available'}.`;
    findings.push(
      retries > MOST_RETRY_SHARE * commands
        ? warn(sensor, message, 'Check its splices and ground, and keep the cable away from pumps and mains.')
        : ok(sensor, message),
    );
  }
  const share = rows.reduce((sum, { measureMs, info }) => sum + (measureMs ?? 0) / info.intervalMs, 0);
  const load = `One at a time, polling takes ${round(100 * share, 1)} % of the bus's time.`;
  findings.push(
    share > MOST_BUS_SHARE
      ? warn(subject, load, 'Lengthen the intervals, set currentBudget, or split the bus.')
      : ok(subject, load),
  );
  return [...findings, ...cableFindings(Math.max(0, ...rows.map(({ currentMa }) => currentMa)) || 80)];
}

async function examineSensor(
  { ask, trials }: ExaminedGateway,
  { sensor, rodLengthCm }: SensorInfo,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (let trial = 0; trial < trials(sensor) && findings.length === 0; trial++) {
    await ask('measure', { sensor }).catch((error: unknown) =>
      findings.push(failFrom(sensor, messageOf(error))),
    );
  }
  if (trials(sensor) === 0)
    return [ok(sensor, 'It answers. It was not measured, because that would reset its sums.')];
  const check = await ask('verify', { sensor }).catch(messageOf);
  // Other makers need not answer the command at all.
  if (typeof check === 'string' && rodLengthCm !== null) return [...findings, failFrom(sensor, check)];
  if (typeof check === 'string' || check.ok === null)
    return [...findings, ok(sensor, 'It has no self-check that the gateway can interpret.')];
  findings.push(...check.errors.map(({ message, action }) => fail(sensor, message, action)));
  if (check.supplyWarning) findings.push(failFrom(sensor, check.supplyWarning));
  return findings.length > 0
    ? findings
    : [
        ok(
          sensor,
          `The self-check passes; the supply is ${check.idleVoltage} V idle and ${check.activeVoltage} V measuring.`,
        ),
      ];
}
