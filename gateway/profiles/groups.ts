import type { Profile, ProfileField, ProfileGroup } from '../../schemas/profile.js';
import { columnOf, type Group } from './layout.js';
import { asQuantities } from './shef.js';

/** The keys that a sensor had in an earlier release, on which automations may depend. */
export interface KeptKeys {
  revision: number;
  /** Those under which it had published by then. */
  commands: string[];
}

/** Since this revision, a sensor's own metadata are converted to the gateway's quantities. */
const SHEF_REVISION = 2;

export interface Naming {
  profile: Profile | undefined;
  /** Of its entry. */
  commands: string[] | undefined;
  /** By command: the fields from its own metadata, and the n of each `value_n`. */
  described: Record<string, ProfileField[]>;
  numbers?: Record<string, number[]>;
  kept?: KeptKeys;
}

/** Which commands a sensor gets, and what their values are called. */
export function groupsOf({ profile, commands, described, numbers, kept }: Naming): Group[] {
  const known = profile?.measurements ?? [];
  const isNewer = (revision = 1): boolean => kept !== undefined && revision > kept.revision;
  const older = isNewer(profile?.revision) ? [] : known.filter(({ revision }) => !isNewer(revision));
  const usual = older.filter(({ optional }) => !optional).map(({ command }) => command);
  const sources = new Map<string, ProfileGroup>();
  return (commands ?? (usual.length > 0 ? usual : ['M'])).map((command) => {
    const keeps = !!kept?.commands.includes(command);
    const among = keeps ? older : known;
    // C is the concurrent form of M, with the same values; where it has others, their count gives that away.
    const twin = profile?.concurrent === false ? command : command.replace('C', 'M');
    const group =
      among.find((each) => each.command === command) ?? among.find((each) => each.command === twin);
    const own = described[command];
    const fields = group
      ? withoutRepeats(group, sources)
      : own && (keeps && isNewer(SHEF_REVISION) ? own : asQuantities(own));
    return { ...group, fields, command, numbers: numbers?.[command], profiled: group !== undefined };
  });
}

/** Of the commands that give one quantity, the first has its key. */
function withoutRepeats(group: ProfileGroup, sources: Map<string, ProfileGroup>): ProfileField[] {
  if (group.perDepth) return group.fields;
  return group.fields.map((field) => {
    if (field.omit) return field;
    if ((sources.get(field.key) ?? group) !== group)
      return field.keyIfTaken ? { ...columnOf(field), key: field.keyIfTaken } : { ...field, omit: true };
    sources.set(field.key, group);
    return field;
  });
}

/** Whether a command as on the wire, such as MC1, resets a sensor's sums. */
export function resetsSums(profile: Profile | undefined, groups: Group[], body: string): boolean {
  const plain = body.replace(/^([MCR])C/, '$1');
  const holdsSums = ({ command, fields }: Pick<Group, 'command' | 'fields'>): boolean =>
    command.replace('C', 'M') === plain.replace('C', 'M') && !!fields?.some(({ resets }) => resets);
  return !!profile?.resetBy?.includes(body) || [...(profile?.measurements ?? []), ...groups].some(holdsSums);
}
