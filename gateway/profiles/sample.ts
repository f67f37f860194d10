import type { Profile } from '../../schemas/profile.js';
import { parseIdentity, parseValues } from '../sdi12/replies.js';
import { decode, errorCodesOf } from './decode.js';
import { groupsOf } from './groups.js';
import { profileFor } from './profiles.js';
import { quantityOf } from './quantities.js';

/** Where a profile does not do what its own sample says. */
export function* sampleWarnings(profile: Profile): Generator<string> {
  const { id, sample, match, measurements = [] } = profile;
  for (const { key, unit, label, omit } of measurements.flatMap(({ fields }) => fields)) {
    if (!omit && !quantityOf(key) && unit === undefined && label === undefined)
      yield `The profile ${id} gives "${key}" no label and no unit. Add them, or use one of the gateway's own keys.`;
  }
  if (!sample) return;
  const identity = parseIdentity(`0${sample.identity}`, '0');
  if (match && !(identity && profileFor([profile], identity)))
    yield `The profile ${id} does not match its own sample, whose vendor is "${identity?.vendor}" and model "${identity?.model}". Correct "match".`;
  const groups = groupsOf({ profile, commands: Object.keys(sample.replies), described: {} });
  const results = Object.values(sample.replies).map((raw) => ({
    raw,
    values: parseValues(raw) ?? [],
    wallMs: 0,
  }));
  const { values, flags } = decode({ groups, profile, errorCodes: errorCodesOf(profile, []) }, results);
  const mismatch = flags.find(({ code }) => code === 'count-mismatch');
  if (mismatch)
    yield `In the sample of the profile ${id}, ${mismatch.message}. Give it one field for each value.`;
  for (const [key, value] of mismatch ? [] : Object.entries(sample.values)) {
    if (values[key] !== value)
      yield `The profile ${id} makes ${values[key] ?? 'nothing'} of its sample's ${key}, not ${value}. Check the order of the fields, and "scale".`;
  }
}
