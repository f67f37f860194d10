import type { Bus } from '../bus/bus.js';
import { collisionAdvice, probe } from '../bus/probe.js';
import { withBus } from '../bus/with-bus.js';
import { chosenBuses, configFromFlags, type TargetOptions } from '../config/from-flags.js';
import { parseAddresses } from '../sdi12/address.js';
import type { Identity } from '../sdi12/replies.js';
import { GatewayError } from '../support/errors.js';
import { clearProgress, printJson, printTable, showProgress } from '../support/output.js';

export interface ScanResult {
  sensors: (Identity & { bus: string; address: string })[];
  problems: { bus: string; address: string; kind: 'collision' | 'noise' | 'nameless'; message: string }[];
}

export async function scanBus(bus: Bus, addresses: string[]): Promise<ScanResult> {
  const result: ScanResult = { sensors: [], problems: [] };
  for (const [index, address] of addresses.entries()) {
    if (address === bus.link.settings.ownAddress) continue;
    showProgress(index, addresses.length, `address ${address}, ${result.sensors.length} found`);
    const finding = await bus.run('command', (recorder) => probe(recorder, address, 'quick'));
    const place = { bus: bus.id, address };
    const messages = {
      collision: collisionAdvice(bus.id, address),
      noise: `Only garbage comes back from address ${address}. Check the baud rate, the link type and the ground wire.`,
      nameless: `Something answers at address ${address} but gives no identity. Check its supply.`,
    };
    if (finding.kind === 'sensor') result.sensors.push({ ...place, ...finding.identity });
    else if (finding.kind !== 'adapter' && finding.kind !== 'empty') {
      result.problems.push({ ...place, kind: finding.kind, message: messages[finding.kind] });
    }
  }
  clearProgress();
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
    results.push(await withBus(config, (bus) => scanBus(bus, addresses)));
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
