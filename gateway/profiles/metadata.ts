import type { ProfileField } from '../../schemas/profile.js';
import { describeMeasurement, describeValue } from '../bus/metadata.js';
import type { Recorder } from '../bus/recorder.js';
import { measurementSpec } from '../sdi12/commands.js';
import type { ValueMetadata } from '../sdi12/replies.js';
import { failedWith } from '../support/errors.js';
import { quantityOf } from './quantities.js';

const UNIT_SPELLINGS: [RegExp, string][] = [
  [/^(deg(rees?)? ?)?c(elsius)?$/i, '°C'],
  [/^us\/cm$/i, 'µS/cm'],
  [/^(%|percent)$/i, '%'],
];

/** Sensors that keep their first keys depend on this list, so further codes belong in shef.ts. */
const SHEF_KEYS = new Map([
  ['mv', 'vwc'],
  ['tv', 'temperature'],
  ['ts', 'temperature'],
  ['md', 'permittivity'],
  ['ta', 'air_temperature'],
]);

/** A sensor's own names for its values (§6), or undefined where it has none to give. */
export async function readSelfDescription(
  recorder: Recorder,
  address: string,
  command: string,
): Promise<ProfileField[] | undefined> {
  const spec = measurementSpec(command, false);
  const described: ValueMetadata[] = [];
  try {
    const count = spec.kind === 'R' ? 75 : (await describeMeasurement(recorder, address, spec)).count;
    while (described.length < count) {
      const metadata = await describeValue(recorder, address, spec, described.length + 1);
      if (!metadata) break;
      described.push(metadata);
    }
    return described.length > 0 && (spec.kind === 'R' || described.length === count)
      ? toFields(described)
      : undefined;
  } catch (error) {
    if (failedWith(error, 'no-response', 'bad-response')) return undefined;
    throw error;
  }
}

function toFields(described: ValueMetadata[]): ProfileField[] {
  return described.map(({ name, unit: spelled, description }) => {
    const unit = UNIT_SPELLINGS.find(([pattern]) => pattern.test(spelled))?.[1] ?? spelled;
    const slug = name
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '_')
      .replace(/^[^a-z]+|_$/g, '')
      .slice(0, 50);
    const known = SHEF_KEYS.get(slug) ?? slug;
    // One of the gateway's keys is used only with its own unit, or 0.25 m³/m³ would pass for 0.25 %.
    const fallback = quantityOf(slug) || /^(value(_\d+)?)?$/.test(slug) ? `${slug || 'value'}_raw` : slug;
    return { key: quantityOf(known)?.unit === unit ? known : fallback, label: description || name, unit };
  });
}
