import type { LinkConfig } from '../../schemas/config.js';
import type { Bus } from '../bus/bus.js';
import { probe } from '../bus/probe.js';
import { withBus } from '../bus/with-bus.js';
import { hasLinkFlags, linkFromFlags, type TargetOptions } from '../config/from-flags.js';
import { failedWith, GatewayError } from '../support/errors.js';
import { clearProgress, say, showProgress } from '../support/output.js';
import { type ScanResult, scanBus } from './scan-bus.js';

/**
 * The likeliest first; a Liudr adapter takes the defaults. The EnviroDIY sketch comes before the others that end
 * in CR, which it would seem to answer to.
 */
const GUESSES: TargetOptions[] = [
  {},
  { preset: 'envirodiy' },
  { link: 'uart' },
  { preset: 'vegetronix' },
  { preset: 'tekbox' },
  { terminator: 'crlf' },
];
const FIRST_ADDRESSES = 4;
/** Wrong settings may give garbage at every address, and garbage is asked for nine times. */
const MOST_NOISY_ADDRESSES = 2;

/** Asks each address once, until something answers. */
async function anyAnswers(bus: Bus, addresses: string[]): Promise<boolean> {
  let noisy = 0;
  for (const [index, address] of addresses.entries()) {
    showProgress(index, addresses.length, `address ${address}`);
    const { kind } = await bus.run('command', (recorder) => probe(recorder, address, 'quick'));
    if (bus.link.line.adapter?.reportsSilence || (kind !== 'empty' && kind !== 'noise')) return true;
    if (kind === 'noise' && ++noisy > MOST_NOISY_ADDRESSES) break;
  }
  return false;
}

/** `?!` finds a lone sensor anywhere, and several garble it. */
async function seemsRight(bus: Bus, addresses: string[]): Promise<boolean> {
  // The link would not have opened unless the adapter had answered these.
  if (bus.link.settings.startupCommands) return true;
  try {
    await bus.run('command', (recorder) => recorder.queryAddress('scan'));
    return true;
  } catch (error) {
    if (!failedWith(error, 'no-response', 'bad-response')) throw error;
    return anyAnswers(bus, error.code === 'bad-response' ? addresses : addresses.slice(0, FIRST_ADDRESSES));
  }
}

/** Finds the link settings with which sensors answer on a port, and those sensors. */
export async function findBus(
  options: TargetOptions,
  addresses: string[],
  mostSensors = Infinity,
): Promise<{ link: LinkConfig } & ScanResult> {
  const guesses = hasLinkFlags(options)
    ? [options]
    : GUESSES.filter(({ link }) => !link || !options.port?.startsWith('tcp:'));
  const links = new Set(guesses.map((guess) => linkFromFlags({ ...guess, port: options.port })));
  let opened = false;
  // Sensors at late addresses may drown each other out completely, so each guess gets a second, longer look.
  for (const answers of guesses.length === 1 ? [async () => true] : [seemsRight, anyAnswers]) {
    for (const link of links) {
      say(`Trying ${JSON.stringify(link)}${answers === anyAnswers ? ' at every address' : ''}`);
      const found = await withBus({ link }, async (bus) => {
        opened = true;
        return (await answers(bus, addresses)) ? scanBus(bus, addresses, say, mostSensors) : undefined;
      }).catch((error: unknown) => {
        // The port has opened before, so it is the adapter that did not take the start-up commands.
        if (!opened || !('preset' in link && link.preset === 'envirodiy') || !failedWith(error, 'link-down'))
          throw error;
        links.delete(link);
      });
      clearProgress();
      if (!found) continue;
      if (found.sensors.length > 0 || found.problems.some(({ kind }) => kind === 'collision'))
        return { link, ...found };
      links.delete(link);
    }
  }
  throw new GatewayError(
    'no-response',
    'No sensor answers with any known link settings. Check the data wire (blue on Acclima), the ground and the 12 V supply, or give --link, --preset, --baud or --terminator.',
  );
}
