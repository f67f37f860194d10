import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Id } from '../../schemas/common.js';
import { withBus } from '../bus/with-bus.js';
import type { TargetOptions } from '../config/from-flags.js';
import { defaultGatewayId } from '../config/load.js';
import { readSecrets, secretsPathOf, secretsText } from '../config/secrets.js';
import { parseAddresses } from '../sdi12/address.js';
import { addProbes, offerToAddProbes } from '../setup/add-probes.js';
import { CONSOLE_USER, configText, type Plan, secretsOf } from '../setup/config-text.js';
import { Dialogue } from '../setup/dialogue.js';
import { findBus } from '../setup/find-bus.js';
import { askForBroker, type BrokerLogin, brokerUrl, tryLogin } from '../setup/home-assistant.js';
import { choosePort, freeTcpPort, reachableHost, stablePath } from '../setup/ports.js';
import { installCommand } from '../setup/service.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { isLoopback } from '../support/listen.js';
import { print, say } from '../support/output.js';
import { conforms } from '../support/validate.js';
import { printSensors } from './scan.js';

export type InitOptions = TargetOptions & {
  output: string;
  id?: string;
  addresses?: string;
  addProbes?: string;
  homeAssistant?: string;
  mqttUser?: string;
  mqttPassword?: string;
  consolePassword?: string;
  consoleHost?: string;
  consolePort?: number;
  brokerPort?: number;
  yes?: boolean;
  force?: boolean;
};

function checkFlags({ id, addProbes = '0', consoleHost, consolePassword, yes }: InitOptions): void {
  if (id !== undefined && !conforms(Id, id)) throw new UsageError(`--id must be ${Id.title}.`);
  if (!/^\d\d?$/.test(addProbes))
    throw new UsageError('--add-probes takes the number of new probes, such as 3.');
  if (yes && consoleHost && !isLoopback(consoleHost) && !consolePassword)
    throw new UsageError('--console-host opens the console to the network, so it needs --console-password.');
}

async function brokerFromFlags({
  homeAssistant,
  mqttUser,
  mqttPassword,
}: InitOptions): Promise<BrokerLogin | undefined> {
  if (homeAssistant === undefined) return undefined;
  const login = { url: brokerUrl(homeAssistant), username: mqttUser, password: mqttUser && mqttPassword };
  await tryLogin(login);
  return login;
}

function write(path: string, plan: Plan): void {
  const secrets = secretsOf(plan);
  try {
    if (Object.keys(secrets).length > 0) {
      writeFileSync(secretsPathOf(path), secretsText({ ...readSecrets(path), ...secrets }), { mode: 0o600 });
      chmodSync(secretsPathOf(path), 0o600);
    }
    writeFileSync(path, configText(plan));
  } catch (error) {
    throw new UsageError(`Cannot write ${path} (${messageOf(error)}). Choose another --output.`);
  }
}

export async function init(options: InitOptions): Promise<void> {
  const { output, yes = false, force = false, id = defaultGatewayId() } = options;
  checkFlags(options);
  const addresses = parseAddresses(options.addresses ?? 'all');
  // First, so that a wrong login costs no scan.
  const givenBroker = await brokerFromFlags(options);
  const dialogue = new Dialogue();
  const insist = async (question: string): Promise<string> => {
    const answer = await dialogue.ask(question);
    if (answer === undefined)
      throw new UsageError(
        'There is nobody to ask. In a script, give --port and --yes, and --force to write over a file.',
      );
    return answer;
  };
  const confirm = async (question: string): Promise<void> => {
    if (!/^y(es)?$/i.test(await insist(`${question} [y/N]`)))
      throw new GatewayError('cancelled', 'Nothing was written.');
  };
  try {
    if (existsSync(output) && !force) {
      if (yes)
        throw new UsageError(`${output} exists. Add --force to write over it, or choose another --output.`);
      await confirm(`${output} exists. Write over it?`);
    }
    const port = stablePath(options.port ?? (await choosePort(insist, yes)));
    if (!yes)
      await confirm(
        `Send SDI-12 commands to ${port}? Another kind of device on that port could be confused by them.`,
      );
    const found = await findBus({ ...options, port }, addresses);
    const { link } = found;
    const count = Number(options.addProbes ?? 0);
    if (count > 0) await withBus({ link }, (bus) => addProbes(bus, found, count));
    else if (!yes && options.addProbes === undefined)
      await withBus({ link }, (bus) => offerToAddProbes(bus, found, dialogue));
    printSensors(found.sensors);
    for (const { message } of found.problems) say(message);

    const broker = givenBroker ?? (yes ? undefined : await askForBroker(dialogue));
    const question =
      'To use the console from a phone, choose a password for it. Press Enter to keep it to this computer.';
    const password =
      options.consolePassword ?? (yes ? undefined : await dialogue.ask(question, { isSecret: true }));
    const host = password ? (options.consoleHost ?? '0.0.0.0') : '127.0.0.1';
    const consolePort = options.consolePort ?? (await freeTcpPort(8080));
    const brokerPort = options.brokerPort ?? (await freeTcpPort(1883));
    write(output, {
      id,
      link,
      sensors: found.sensors,
      broker,
      brokerPort,
      console: { host, port: consolePort, password },
    });
    print(`Wrote ${output}. To try it out: sdi12-gateway run --config ${output}`);
    print(`To start it now and at every boot:\n\n  ${installCommand(resolve(output))}\n`);
    print(
      `Then open http://${reachableHost(host)}:${consolePort}/${password ? ` and log in as ${CONSOLE_USER}` : ''}`,
    );
  } finally {
    dialogue.close();
  }
}
