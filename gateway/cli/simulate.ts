import { createInterface } from 'node:readline';
import { type Static, Type } from '@sinclair/typebox';
import { OneOf } from '../../schemas/common.js';
import { loadProfiles } from '../profiles/profiles.js';
import { isAddress, parseAddresses } from '../sdi12/address.js';
import { Faults } from '../simulator/faults.js';
import {
  AcclimaSensor,
  fieldSoil,
  playProfile,
  type Served,
  SimulatedBus,
  serveSerial,
  serveTcp,
} from '../simulator/index.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { print } from '../support/output.js';
import { stopRequested } from '../support/stop-request.js';
import { describeProblem, nearest, problemsInText } from '../support/validate.js';

const Choices = Type.Object({
  link: Type.Optional(OneOf(['adapter', 'uart'])),
  pace: Type.Optional(OneOf(['real', 'instant'])),
  seed: Type.Optional(Type.Integer()),
  tcp: Type.Optional(Type.String({ pattern: '^(.+:)?\\d{1,5}$', title: 'a port, or HOST:PORT' })),
});

export type SimulateOptions = Static<typeof Choices> & {
  port?: string;
  sensors?: string;
  play?: string[];
  profiles?: string;
  echo: boolean;
  fault?: string[];
};

/** `address:name`, or `address:name=value`. */
function applyFault(bus: SimulatedBus, text: string): void {
  const [, address, name = '', value] = /^(.):(\w+)(?:=(.*))?$/.exec(text.trim()) ?? [];
  const sensors = bus.sensors.filter((sensor) => sensor.address === address);
  if (sensors.length === 0)
    throw new UsageError(
      `"${text}" names no simulated sensor. Write address:name or address:name=value, such as 0:dead.`,
    );
  const isSwitch = (Faults.properties as Record<string, { type: string }>)[name]?.type === 'boolean';
  const fault = { [name]: value ?? (isSwitch ? 'true' : '1') };
  const [problem] = problemsInText(Faults, fault);
  if (problem) throw new UsageError(`The fault ${describeProblem(problem)}`);
  for (const { faults } of sensors) Object.assign(faults, fault);
}

function populate(bus: SimulatedBus, { sensors, play = [], profiles: folder, seed }: SimulateOptions): void {
  for (const [index, address] of parseAddresses(sensors ?? (play.length > 0 ? 'none' : '0-2')).entries()) {
    bus.add(
      new AcclimaSensor({
        address,
        soil: fieldSoil({ depthCm: 10 + 20 * (index % 3), seed: (seed ?? 1) + index }),
      }),
    );
  }
  const profiles = play.length > 0 ? loadProfiles(folder) : [];
  for (const text of play) {
    const [address = '', id = ''] = text.split(':');
    const profile = profiles.find((each) => each.id === id);
    if (!isAddress(address) || !profile) {
      throw new UsageError(
        `--play takes address:profile. Did you mean "${isAddress(address) ? address : 3}:${nearest(
          id || text,
          profiles.map((each) => each.id),
        )}"?`,
      );
    }
    const sensor = playProfile(profile, address);
    if (!sensor) throw new UsageError(`The profile ${id} has no sample to play. Add one.`);
    bus.add(sensor);
  }
}

export async function simulate(options: SimulateOptions): Promise<void> {
  const [problem] = problemsInText(Choices, options);
  if (problem) throw new UsageError(`--${describeProblem(problem)}`);
  const { tcp, port: path, link: mode = 'adapter', pace, seed } = options;
  if ((tcp === undefined) === (path === undefined))
    throw new UsageError('Give either --tcp PORT or --port PATH.');
  const bus = new SimulatedBus({ pace, seed });
  populate(bus, options);
  for (const fault of options.fault ?? []) applyFault(bus, fault);

  const portOptions = { mode, echo: mode === 'uart' && options.echo };
  let ended: Promise<Error | undefined> = stopRequested().then(() => undefined);
  let served: Served;
  let where = path;
  if (path === undefined) {
    const [, host = '127.0.0.1', port] = /^(?:(.+):)?(\d+)$/.exec(tcp ?? '') ?? [];
    if (Number(port) > 65_535) throw new UsageError('--tcp must be a port from 0 to 65535.');
    const server = await serveTcp(bus, { ...portOptions, host, port: Number(port) });
    [served, where] = [server, `tcp://${host}:${server.port}`];
  } else {
    let onLost: ((reason: Error) => void) | undefined;
    ended = Promise.race([
      ended,
      new Promise<Error>((resolve) => {
        onLost = resolve;
      }),
    ]);
    served = await serveSerial(bus, { ...portOptions, path, onLost }).catch((error: unknown) => {
      throw new GatewayError('link-down', messageOf(error));
    });
  }
  print(
    `Serving a simulated ${mode} on ${where}, with sensors at ${bus.sensors.map(({ address }) => address).join(', ')}.`,
  );

  // Only from a pipe: a background job that reads its terminal is stopped by the shell.
  const lines = process.stdin.isTTY ? undefined : createInterface({ input: process.stdin });
  lines?.on('line', (line) => {
    try {
      if (line.trim()) applyFault(bus, line);
    } catch (error) {
      process.stderr.write(`${messageOf(error)}\n`);
    }
  });
  const lost = await ended;
  lines?.close();
  await served.close();
  if (lost) throw new GatewayError('link-down', lost.message);
}
