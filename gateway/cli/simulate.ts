import { existsSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { type Static, Type } from '@sinclair/typebox';
import { OneOf } from '../../schemas/common.js';
import { SimulatedField } from '../app/simulated-field.js';
import { loadProfiles } from '../profiles/profiles.js';
import { parseAddresses } from '../sdi12/address.js';
import { ADAPTERS } from '../simulator/adapters.js';
import { type Served, SimulatedBus, serveSerial, serveTcp } from '../simulator/index.js';
import { GatewayError, messageOf, UsageError } from '../support/errors.js';
import { print } from '../support/output.js';
import { stopRequested } from '../support/stop-request.js';
import { describeProblem, problemsInText } from '../support/validate.js';

const Choices = Type.Object({
  link: Type.Optional(OneOf(['adapter', 'uart'])),
  adapter: Type.Optional(OneOf(['liudr', 'envirodiy', 'rak', 'tekbox'])),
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

/** A background job that reads its terminal is stopped by the shell. */
function mayReadInput(): boolean {
  if (!process.stdin.isTTY) return true;
  const stat = existsSync('/proc/self/stat') ? readFileSync('/proc/self/stat', 'utf8') : '';
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group !== undefined && group === foreground;
}

export async function simulate(options: SimulateOptions): Promise<void> {
  const [problem] = problemsInText(Choices, options);
  if (problem) throw new UsageError(`--${describeProblem(problem)}`);
  const { tcp, port: path, link: mode = 'adapter', pace, seed } = options;
  if ((tcp === undefined) === (path === undefined))
    throw new UsageError('Give either --tcp PORT or --port PATH.');
  const bus = new SimulatedBus({ pace, seed });
  const field = new SimulatedField(bus, loadProfiles(options.profiles), seed);
  for (const address of parseAddresses(options.sensors ?? (options.play ? 'none' : '0-2')))
    field.plug(address);
  for (const text of options.play ?? []) field.play(text);
  for (const fault of options.fault ?? []) field.setFault(fault);

  if (options.adapter && mode === 'uart') throw new UsageError('Give either --adapter or --link uart.');
  const portOptions = options.adapter
    ? ADAPTERS[options.adapter]
    : { mode, echo: mode === 'uart' && options.echo };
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

  const lines = mayReadInput() ? createInterface({ input: process.stdin }) : undefined;
  lines?.on('line', (line) => {
    try {
      if (line.trim()) process.stderr.write(`${field.obey(line)}\n`);
    } catch (error) {
      process.stderr.write(`${messageOf(error)}\n`);
    }
  });
  const lost = await ended;
  lines?.close();
  await served.close();
  if (lost) throw new GatewayError('link-down', lost.message);
}
