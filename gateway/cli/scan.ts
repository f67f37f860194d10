import { withBus } from '../bus/with-bus.js';
import { chosenBuses, configFromFlags, type TargetOptions } from '../config/from-flags.js';
import { parseAddresses } from '../sdi12/address.js';
import { type ScanResult, scanBus } from '../setup/scan-bus.js';
import { GatewayError } from '../support/errors.js';
import { printJson, printTable, say } from '../support/output.js';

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
