import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Profile } from '../../schemas/profile.js';
import type { Identity } from '../sdi12/replies.js';
import { readDataFile } from '../support/data-file.js';
import { messageOf, UsageError } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/package.js';
import { didYouMean, type Problem } from '../support/validate.js';
import { quantityOf } from './quantities.js';

const BUILT_IN = join(PACKAGE_ROOT, 'gateway', 'profiles', 'built-in');

/** As an entry's `profile`, it means none. */
export const GENERIC = 'generic';

/** The user's profiles come first, so they win a match; one with a built-in's id replaces it. */
export function loadProfiles(userFolder?: string): Profile[] {
  const builtIn = readFolder(BUILT_IN, []);
  const own = userFolder === undefined ? [] : readFolder(userFolder, builtIn);
  return [...own, ...builtIn.filter(({ id }) => !own.some((profile) => profile.id === id))];
}

function readFolder(folder: string, builtIn: Profile[]): Profile[] {
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch (error) {
    throw new UsageError(
      `Cannot read the profile folder ${folder} (${messageOf(error)}). Create it, or correct "profiles".`,
    );
  }
  const profiles: Profile[] = [];
  // Notepad adds .txt to a name, and macOS leaves hidden ._ files on memory sticks.
  for (const name of names.filter((each) => /^[^.].*\.(ya?ml|json)(\.txt)?$/i.test(each)).sort()) {
    profiles.push(
      readDataFile(join(folder, name), Profile, { check: (profile) => checkProfile(profile, profiles) }),
    );
  }
  return profiles.map((profile) => {
    if (profile.like === undefined) return profile;
    const others = [...profiles, ...builtIn].filter((other) => other !== profile && other.like === undefined);
    const model = others.find(({ id }) => id === profile.like);
    if (!model) {
      throw new UsageError(
        `The profile ${profile.id} is like "${profile.like}", but no profile with that id has measurements of its own.${didYouMean(
          profile.like,
          others.map(({ id }) => id),
        )}`,
      );
    }
    const { match: _match, sample: _sample, revision: _revision, ...shared } = model;
    return { ...shared, ...profile };
  });
}

function checkProfile(profile: Profile, others: Profile[]): Problem[] {
  const problems: Problem[] = [];
  if (profile.id === GENERIC || others.some(({ id }) => id === profile.id))
    problems.push({ path: ['id'], message: 'is taken. Choose another.' });
  const { measurements = [], errorCodes = [] } = profile;
  if (
    !profile.measurements &&
    !profile.like &&
    !(profile.match && (profile.errorCodes || profile.serialAfter))
  )
    problems.push({
      path: ['measurements'],
      message: 'is missing. List at least one command and its fields.',
    });
  for (const [index, { value, below, above }] of errorCodes.entries()) {
    if (
      (value === undefined) === (below === undefined && above === undefined) ||
      (above ?? -Infinity) >= (below ?? Infinity)
    )
      problems.push({
        path: ['errorCodes', String(index)],
        message: 'needs either a value, or a range: below, above, or both with above the lower.',
      });
  }
  const fields = [
    ...measurements.flatMap(({ fields, perDepth, firstDepth = 1 }, group) =>
      fields.map((field, at) => ({
        ...field,
        key: perDepth ? `${field.key}_${firstDepth}` : field.key,
        group,
        path: `measurements.${group}.fields.${at}`,
      })),
    ),
    ...(profile.derived ?? []).map((field, at) => ({
      ...field,
      omit: false,
      group: -1,
      path: `derived.${at}`,
    })),
  ].filter(({ omit }) => !omit);
  for (const [index, field] of fields.entries()) {
    const complain = (key: string, message: string): void =>
      void problems.push({ path: [...field.path.split('.'), key], message });
    const isEarlier = (key: string): boolean => fields.slice(0, index).some((other) => other.key === key);
    const unit = quantityOf(field.key)?.unit;
    // Two commands may give the same quantity.
    const clashes = fields
      .slice(0, index)
      .some(({ key, group }) => key === field.key && (group === field.group || field.group < 0));
    if (clashes) complain('key', 'is used twice. Give each value a key of its own, or set omit: true.');
    if (unit !== undefined && (field.unit ?? unit) !== unit) {
      complain(
        'unit',
        `differs from "${unit}", which ${field.key} has for every sensor. Leave the unit out and convert with scale and offset.`,
      );
    }
    if ('from' in field && !isEarlier(field.from)) complain('from', 'is not the key of a measured value.');
  }
  const commands = measurements.map(({ command }) => command);
  const repeated = commands.findIndex((command, index) => commands.indexOf(command) < index);
  if (repeated >= 0)
    problems.push({
      path: ['measurements', String(repeated), 'command'],
      message: 'is listed twice. Keep one.',
    });
  return problems;
}

function fits(text: string, patterns: string[]): boolean {
  const lower = text.toLowerCase();
  return patterns
    .map((pattern) => pattern.toLowerCase())
    .some((pattern) => (pattern.endsWith('*') ? lower.startsWith(pattern.slice(0, -1)) : lower === pattern));
}

function matches({ match }: Profile, { vendor, model, firmware }: Identity): boolean {
  return (
    !!match &&
    fits(vendor, match.vendors) &&
    fits(model, match.models) &&
    fits(firmware, match.firmware ?? ['*'])
  );
}

/** `chosen` is an entry's `profile`. */
export function profileFor(profiles: Profile[], identity: Identity, chosen?: string): Profile | undefined {
  if (chosen !== undefined) return profiles.find(({ id }) => id === chosen);
  return profiles.find((profile) => profile.measurements && matches(profile, identity));
}

/** The profiles that tell of a maker's sensors at large. */
export function makerProfilesFor(profiles: Profile[], identity: Identity): Profile[] {
  return profiles.filter((profile) => !profile.measurements && matches(profile, identity));
}

/** The identity, with the mark that tells which part of its last field is the serial number. */
export function withSerialMark(
  profiles: Profile[],
  { serialAfter: _earlier, ...identity }: Identity,
): Identity {
  const { serialAfter } = profiles.find((profile) => profile.serialAfter && matches(profile, identity)) ?? {};
  return serialAfter ? { ...identity, serialAfter } : identity;
}

export function variantValue(
  profile: Profile | undefined,
  identity: Identity,
  key: 'current' | 'rodLength',
): string | undefined {
  return profile?.variants?.findLast((variant) => variant[key] && fits(identity.model, variant.models))?.[
    key
  ];
}
