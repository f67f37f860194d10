import { createInterface } from 'node:readline';
import type { Recorder } from '../bus/recorder.js';
import { withBus } from '../bus/with-bus.js';
import { chosenBuses, configFromFlags, type TargetOptions } from '../config/from-flags.js';
import { failedWith, UsageError } from '../support/errors.js';
import { printable } from '../support/logger.js';
import { print } from '../support/output.js';

/** The standard's transparent mode (§4.4.14): one command a line, from a keyboard or a pipe. */
export async function terminal(options: TargetOptions): Promise<void> {
  const [config, another] = chosenBuses(configFromFlags(options, true), options);
  if (!config || another) throw new UsageError('The configuration has several buses. Choose one with --bus.');
  await withBus(config, async (bus) => {
    const interactive = process.stdin.isTTY;
    if (interactive) process.stderr.write('Type SDI-12 commands such as 0I! or 0M!. Ctrl-D ends.\n');
    const lines = createInterface({ input: process.stdin, output: interactive ? process.stderr : undefined });
    lines.on('SIGINT', () => lines.close());
    if (interactive) lines.prompt();
    for await (const line of lines) {
      try {
        if (line.trim()) await bus.run('command', (recorder) => converse(recorder, line.trim()));
      } catch (error) {
        if (!failedWith(error, 'no-response', 'bad-response', 'invalid-request')) throw error;
        process.stderr.write(`${error.message}\n`);
        if (!interactive) process.exitCode = 1;
      }
      if (interactive) lines.prompt();
    }
  });
}

async function converse(recorder: Recorder, command: string): Promise<void> {
  const { reply, serviceRequest } = await recorder.converse(command);
  for (const line of reply.split('\n')) print(printable(line));
  if (command === '?!')
    process.stderr.write('This holds only with one sensor on the bus: several answer at once.\n');
  if (serviceRequest) print(reply.charAt(0));
}
