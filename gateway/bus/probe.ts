import type { Identity } from '../sdi12/replies.js';
import { failedWith } from '../support/errors.js';
import { type Effort, orSilence, type Recorder } from './recorder.js';

/** What is at an address. `noise` is garbage with no sign of a sensor. */
export type Finding =
  { kind: 'empty' | 'noise' | 'collision' | 'nameless' } | { kind: 'sensor' | 'adapter'; identity: Identity };

/** One step of a scan. */
export async function probe(
  recorder: Recorder,
  address: string,
  effort: Effort,
  known?: Identity,
): Promise<Finding> {
  let acknowledged = false;
  try {
    acknowledged = await recorder.acknowledge(address, effort);
    if (!acknowledged) return { kind: 'empty' };
    const identity = await orSilence(recorder.identify(address, known));
    if (!identity) return { kind: 'nameless' };
    return { kind: /^liudr/i.test(identity.vendor) && address === 'z' ? 'adapter' : 'sensor', identity };
  } catch (error) {
    if (!failedWith(error, 'bad-response')) throw error;
    // Two sensors acknowledge with the same characters, but their identities differ.
    return { kind: acknowledged ? 'collision' : 'noise' };
  }
}

export function collisionAdvice(busId: string, address: string): string {
  return `Two sensors seem to share address ${address} on bus "${busId}": the identity arrives garbled every time. Unplug sensors one at a time until it reads clearly, give that sensor a free address, and plug the others back in.`;
}
