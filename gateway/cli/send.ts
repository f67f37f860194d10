import { randomUUID } from 'node:crypto';
import type { TSchema } from '@sinclair/typebox';
import { parse } from 'yaml';
import type { Waveform } from '../../schemas/acclima.js';
import { COMMANDS, type CommandName, isCommandName, type Progress } from '../../schemas/commands.js';
import { Id } from '../../schemas/common.js';
import { toCsv } from '../acclima/trace.js';
import { parseArguments } from '../commands/request.js';
import { configPath, type LoadedConfig, loadConfig } from '../config/load.js';
import { accessFromConfig, type BrokerAccess, Remote } from '../mqtt/remote.js';
import { asUsage, GatewayError, UsageError } from '../support/errors.js';
import { clearProgress, printJson, showProgress } from '../support/output.js';
import { durationMs } from '../support/quantity.js';
import { readTextFile } from '../support/text-file.js';
import { conforms, describeProblem, didYouMean, problemsIn } from '../support/validate.js';

export interface SendOptions {
  config?: string;
  broker?: string;
  gateway?: string;
  username?: string;
  ca?: string;
  sensor?: string;
  address?: string;
  bus?: string;
  timeout: string;
  csv?: boolean;
  json?: boolean;
}

/** `key=value` words or a JSON object. A value is a number only where the command wants one. */
function argumentsOf(
  name: CommandName,
  words: string[],
  { sensor, address, bus }: SendOptions,
): Record<string, unknown> {
  const { request } = COMMANDS[name];
  const properties: Record<string, TSchema> = request.properties;
  const entries = words.flatMap((word): [string, unknown][] => {
    if (word.startsWith('{')) return Object.entries(asUsage('arguments', () => parseArguments(word)));
    const [, key, value] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (key === undefined || value === undefined)
      throw new UsageError(`"${word}" is no argument. Write key=value, such as sensor=bed-1.`);
    const types = [properties[key]?.type].flat();
    const isNumber =
      /^\d+$/.test(value) && (types[0] === 'integer' || ['from', 'to', 'expires'].includes(key));
    // Lists and objects are written as in the file, such as probes=[a,b].
    if (/^[[{]/.test(value) && !types.includes('string')) return [[key, asUsage(key, () => parse(value))]];
    if (key === 'probes') return [[key, value.split(/, */)]];
    const mayBeNull = properties[key] && conforms(properties[key], null);
    return [[key, isNumber ? Number(value) : value === 'null' && mayBeNull ? null : value]];
  });
  const args = Object.fromEntries([
    ...Object.entries({ sensor, address, bus }).filter(([, value]) => value !== undefined),
    ...entries,
  ]);
  const [problem] = problemsIn(request, args);
  if (problem) throw new UsageError(describeProblem(problem));
  return args;
}

/** One that cannot be read, or that takes no commands, is passed over for the default broker. */
function usualOne(): LoadedConfig | undefined {
  try {
    const config = loadConfig(configPath(undefined));
    accessFromConfig(config);
    return config;
  } catch {
    return undefined;
  }
}

function accessOf({ config, broker, gateway, username, ca }: SendOptions): BrokerAccess {
  if (broker !== undefined && !/^(mqtts?|wss?):\/\/./.test(broker))
    throw new UsageError('--broker must be a URL such as mqtt://127.0.0.1:1883.');
  if (gateway !== undefined && !conforms(Id, gateway)) throw new UsageError(`--gateway must be ${Id.title}.`);
  const known =
    config === undefined ? ((broker ?? gateway) === undefined ? usualOne() : undefined) : loadConfig(config);
  // The file's password is for the file's broker only.
  const access =
    known && !broker
      ? accessFromConfig(known)
      : { url: broker ?? 'mqtt://127.0.0.1:1883', gateway: known?.id };
  return {
    ...access,
    ...(gateway && { gateway }),
    // From the environment, since other users can read a command line.
    ...(username && { username, password: process.env.SDI12_PASSWORD }),
    ...(ca && { ca: Buffer.from(readTextFile(ca, 1e6)) }),
  };
}

function showTimeLeft({ done, total, remainingMs }: Progress): void {
  showProgress(done, total, remainingMs === null ? '' : `${Math.ceil(remainingMs / 1000)} s left`);
}

export async function send(name: string, words: string[], options: SendOptions): Promise<void> {
  if (!isCommandName(name))
    throw new UsageError(`There is no command "${name}".${didYouMean(name, Object.keys(COMMANDS))}`);
  if (options.csv && name !== 'capture-waveform' && name !== 'get-waveform')
    throw new UsageError('--csv goes with capture-waveform and get-waveform.');
  const args = { id: randomUUID(), ...argumentsOf(name, words, options) };
  const timeoutMs = asUsage('--timeout', () => durationMs(options.timeout));
  const remote = await Remote.connect(accessOf(options));
  // Otherwise a capture would go on for minutes with nobody waiting. A second Ctrl-C ends at once.
  process.once(
    'SIGINT',
    () => void remote.request('cancel', { request: args.id }, timeoutMs).catch(() => {}),
  );
  try {
    const data = await remote.request(name, args, timeoutMs, showTimeLeft).finally(clearProgress);
    if (options.csv) process.stdout.write(toCsv(data as Waveform));
    else printJson(data);
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    if (options.json) printJson({ error: { code: error.code, message: error.message } });
    throw new GatewayError(error.code, `${error.code}: ${error.message}`);
  } finally {
    remote.close();
  }
}
