import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Profile } from '../../schemas/profile.js';
import type { Identity } from '../sdi12/replies.js';
import { readDataFile } from '../support/data-file.js';
import { PACKAGE_ROOT } from '../support/package.js';

const BUILT_IN = join(PACKAGE_ROOT, 'gateway', 'sensors', 'profiles');

export function loadProfiles(): Profile[] {
  return readdirSync(BUILT_IN)
    .sort()
    .map((name) => readDataFile(join(BUILT_IN, name), Profile));
}

function fits(text: string, patterns: string[]): boolean {
  const lower = text.toLowerCase();
  return patterns
    .map((pattern) => pattern.toLowerCase())
    .some((pattern) => (pattern.endsWith('*') ? lower.startsWith(pattern.slice(0, -1)) : lower === pattern));
}

export function profileFor(profiles: Profile[], identity: Identity): Profile | undefined {
  return profiles.find(
    ({ match }) => match && fits(identity.vendor, match.vendors) && fits(identity.model, match.models),
  );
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
