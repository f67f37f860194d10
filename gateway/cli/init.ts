import { existsSync, readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { SerialPort } from 'serialport';
import { Id } from '../../schemas/common.js';
import type { LinkConfig } from '../../schemas/config.js';
import type { TargetOptions } from '../config/from-flags.js';
import { defaultGatewayId } from '../config/load.js';
import { parseAddresses } from '../sdi12/address.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { print, say } from '../support/output.js';
import { conforms } from '../support/validate.js';
import { findBus } from './find-bus.js';
import { printSensors, type ScanResult } from './scan.js';

const STABLE_FOLDERS = ['/dev/serial/by-id', '/dev/serial/by-path'];

export type InitOptions = TargetOptions & {
  output: string;
  id?: string;
  addresses?: string;
  yes?: boolean;
  force?: boolean;
};

/** The name of the same port that survives replugging, where the system has one. */
export function stablePath(path: string, folders = STABLE_FOLDERS): string {
  const links = folders
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  return (
    (existsSync(path) &&
      links.find((link) => existsSync(link) && realpathSync(link) === realpathSync(path))) ||
    path
  );
}

async function choosePort(ask: (question: string) => Promise<string>, yes: boolean): Promise<string> {
  const ports = (await SerialPort.list().catch(() => [])).sort(
    (a, b) => Number(!a.vendorId) - Number(!b.vendorId),
  );
  if (ports.length === 0)
    throw new UsageError('No serial port was found. Plug in the adapter, or name it with --port PATH.');
  for (const [index, { path, manufacturer = '' }] of ports.entries())
    say(`${index + 1}) ${path} ${manufacturer}`);
  const [only, another] = ports.filter(({ vendorId }) => vendorId);
  if (yes && (!only || another))
    throw new UsageError('It is not clear which port has the sensors. Name it with --port PATH.');
  const chosen = yes ? only : ports[Number((await ask('Which port? [1]')) || 1) - 1];
  if (!chosen) throw new UsageError(`Answer with a number from 1 to ${ports.length}, or use --port PATH.`);
  return chosen.path;
}

/** JSON is valid YAML, and keeps any text from a sensor on its line. */
function configText(id: string, link: LinkConfig, sensors: ScanResult['sensors']): string {
  const linkText = Object.entries(link)
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
    .join(', ');
  const entries = sensors.map(({ address, vendor, model, serial }) =>
    `      - { address: "${address}" }  # ${vendor} ${model} ${serial}`.trimEnd(),
  );
  return `# Check this file with: sdi12-gateway check --config FILE
id: ${JSON.stringify(id)}  # topics are under sdi12/${id}/
dataDir: ./data  # where readings are stored

buses:
  - link: { ${linkText} }
    interval: 5m
    # Give each a name and a depth, such as { address: "1", name: bed-1-10cm, depth: 10cm }.
    sensors:
${entries.join('\n')}

# To send readings to Home Assistant or another broker:
# uplinks:
#   - { id: home, type: mqtt, url: "mqtt://homeassistant.local", username: soil, password: "\${MQTT_PASSWORD}", homeAssistant: true }
`;
}

export async function init(options: InitOptions): Promise<void> {
  const { output, yes = false, force = false, id = defaultGatewayId() } = options;
  if (!conforms(Id, id)) throw new UsageError(`--id must be ${Id.title}.`);
  const addresses = parseAddresses(options.addresses ?? 'all');
  const input = createInterface({ input: process.stdin, terminal: false });
  const lines = input[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(`${question} `);
    const { value, done } = await lines.next();
    if (done)
      throw new UsageError(
        '\nThere is nobody to ask. In a script, give --port and --yes, and --force to write over a file.',
      );
    return value.trim();
  };
  const confirm = async (question: string): Promise<void> => {
    if (!/^y(es)?$/i.test(await ask(`${question} [y/N]`)))
      throw new GatewayError('cancelled', 'Nothing was written.');
  };
  try {
    if (existsSync(output) && !force) {
      if (yes)
        throw new UsageError(`${output} exists. Add --force to write over it, or choose another --output.`);
      await confirm(`${output} exists. Write over it?`);
    }
    const port = stablePath(options.port ?? (await choosePort(ask, yes)));
    if (!yes)
      await confirm(
        `Send SDI-12 commands to ${port}? Another kind of device on that port could be confused by them.`,
      );
    const { link, sensors, problems } = await findBus({ ...options, port }, addresses);
    printSensors(sensors);
    for (const { message } of problems) say(message);
    try {
      writeFileSync(output, configText(id, link, sensors));
    } catch (error) {
      throw new UsageError(`Cannot write ${output} (${messageOf(error)}). Choose another --output.`);
    }
    print(`Wrote ${output}. Next: sdi12-gateway run --config ${output}`);
  } finally {
    input.close();
  }
}
