import type { SensorInfo } from '../../schemas/payloads.js';
import { firstLine, LONGEST_REPLY, orSilence, type Recorder } from '../bus/recorder.js';

export type ExtendedIdentity = NonNullable<SensorInfo['extended']>;

/** `aXI!`. Its key names are not documented, so the fields are taken by position. Old firmware is silent. */
export async function readExtendedIdentity(
  recorder: Recorder,
  address: string,
): Promise<ExtendedIdentity | undefined> {
  const read = firstLine((line) =>
    line[0] === address && /^.[ -~]+$/.test(line) ? line.slice(1) : undefined,
  );
  const raw = await orSilence(
    recorder.agreed({ command: `${address}XI!`, replyLength: LONGEST_REPLY, read, effort: 'quick' }),
  );
  if (raw === undefined) return undefined;
  const [firmware = null, hardware = null, manufactured = null] = [...raw.matchAll(/=([^,;]*)/g)].map(
    ([, value = '']) => value.trim(),
  );
  return { firmware, hardware, manufactured, raw };
}
