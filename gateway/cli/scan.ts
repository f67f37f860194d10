import type { Bus } from '../bus/bus.js';
import { collisionAdvice, probe } from '../bus/probe.js';
import { withBus } from '../bus/with-bus.js';
import { chosenBuses, configFromFlags, type TargetOptions } from '../config/from-flags.js';
import { parseAddresses } from '../sdi12/address.js';
import type { Identity } from '../sdi12/replies.js';
import { GatewayError } from '../support/errors.js';
import { clearProgress, printJson, printTable, say, showProgress } from '../support/output.js';

export interface ScanResult {
  sensors: (Identity & { bus: string; address: string })[];
  problems: { bus: string; address: string; kind: 'collision' | 'noise' | 'nameless'; message: string }[];
}

export async function scanBus(
  bus: Bus,
  addresses: string[],
  onFind: (text: string) => void,
): Promise<ScanResult> {
  const result: ScanResult = { sensors: [], problems: [] };
  const queue = addresses.filter((address) => address !== bus.link.settings.ownAddress);
  const reportsSilence = (): boolean => !!bus.link.line.adapter?.reportsSilence;
  const doubtful: string[] = [];
  for (const [index, address] of queue.entries()) {
    showProgress(index, queue.length, `address ${address}, ${result.sensors.length} found`);
    const wasKnown = reportsSilence();
    const finding = await bus.run('command', (recorder) => probe(recorder, address, 'scan'));
    const isUnsure = !wasKnown && finding.kind !== 'sensor' && finding.kind !== 'adapter';
    if (isUnsure) doubtful.push(address);
    // An adapter that is slow to report silence was still busy with earlier commands.
    if (reportsSilence()) queue.push(...doubtful.splice(0));
    result.problems = result.problems.filter((problem) => problem.address !== address);
    const place = { bus: bus.id, address };
    const messages = {
      collision: collisionAdvice(bus.id, address),
      noise: `Only garbage comes back from address ${address}. Check the baud rate, the link type and the ground wire.`,
      nameless: `Something answers at address ${address} but gives no identity. Check its supply.`,
    };
    if (finding.kind === 'sensor') {
      const { vendor, model, serial } = finding.identity;
      result.sensors.push({ ...place, ...finding.identity });
      clearProgress();
      onFind(`Address ${address}: ${vendor} ${model} ${serial}`.trim());
    } else if (finding.kind !== 'adapter' && finding.kind !== 'empty') {
      result.problems.push({ ...place, kind: finding.kind, message: messages[finding.kind] });
    }
  }
  clearProgress();
  result.sensors.sort((a, b) => addresses.indexOf(a.address) - addresses.indexOf(b.address));
  return result;
}

export function printSensors(sensors: ScanResult['sensors']): void {
  printTable([
    ['Bus', 'Address', 'Vendor', 'Model', 'Firmware', 'Serial', 'SDI-12'],
    ...sensors.map((each) => [
      each.bus,
      each.address,
      each.vendor,
      each.model,
      each.firmware,
      each.serial,
      each.sdi12Version,
    ]),
  ]);
}

export async function scan(options: TargetOptions & { addresses?: string; json?: boolean }): Promise<void> {
  const addresses = parseAddresses(options.addresses ?? 'all');
  const results: ScanResult[] = [];
  for (const config of chosenBuses(configFromFlags(options, true), options)) {
    results.push(await withBus(config, (bus) => scanBus(bus, addresses, options.json ? () => {} : say)));
  }
  const sensors = results.flatMap((result) => result.sensors);
  const problems = results.flatMap((result) => result.problems);
  if (options.json) printJson({ sensors, problems });
  else if (sensors.length > 0) printSensors(sensors);
  if (!options.json) for (const { message } of problems) process.stderr.write(`${message}\n`);
  if (sensors.length === 0 && problems.every(({ kind }) => kind === 'noise')) {
    throw new GatewayError(
      'no-response',
      'No sensor answers. Check the data wire (blue on Acclima), the 12 V supply and the link settings.',
    );
  }
}
