import type { Field } from '../../schemas/payloads.js';
import type { DerivedField, ProfileField, ProfileGroup } from '../../schemas/profile.js';
import { quantityOf } from './quantities.js';

/** One measurement command, and what its values mean where that is known. */
export type Group = Omit<ProfileGroup, 'fields'> & {
  fields?: ProfileField[];
  /** The n of each value's `value_n`, as far as given out. */
  numbers?: number[];
  /** The fields come from a profile, not from the sensor's own metadata. */
  profiled?: boolean;
};

export type Column = Field & ProfileField;

export interface GroupLayout {
  /** One a value. */
  columns: Column[];
  /** The count is not the expected one, so the values go unnamed rather than under wrong keys. */
  mismatch: boolean;
}

export function columnOf<F extends ProfileField>(field: F): Column & F {
  return { label: field.key, unit: '', ...quantityOf(field.key), ...field };
}

function namesFor({ fields, perDepth, firstDepth = 1 }: Group, count: number): ProfileField[] | undefined {
  if (!fields || !perDepth) return fields?.length === count ? fields : undefined;
  if (count % fields.length !== 0) return undefined;
  const depths = Array.from({ length: count / fields.length }, (_, index) => firstDepth + index);
  return depths.flatMap((depth) =>
    fields.map((field) => ({
      ...field,
      key: `${field.key}_${depth}`,
      ...(field.label && { label: `${field.label} ${depth}` }),
    })),
  );
}

/** A number once given stays, so that a shorter or longer reply shifts no other group's values. */
export function numberValues(groups: Group[], counts: number[]): number[][] {
  let last = Math.max(0, ...groups.flatMap(({ numbers = [] }) => numbers));
  return groups.map(({ numbers = [] }, index) =>
    Array.from({ length: Math.max(numbers.length, counts[index] ?? 0) }, (_, at) => numbers[at] ?? ++last),
  );
}

/** Names the values of each group, given how many came. */
export function layOut(groups: Group[], counts: number[]): GroupLayout[] {
  const taken = new Set<string>();
  const unique = (wanted: string): string => {
    let key = wanted;
    for (let copy = 2; taken.has(key); copy++) key = `${wanted}_${copy}`;
    taken.add(key);
    return key;
  };
  const numbers = numberValues(groups, counts);
  return groups.map((group, index) => {
    const count = counts[index] ?? 0;
    const named = namesFor(group, count);
    const columns = Array.from({ length: count }, (_, at): Column => {
      const position = numbers[index]?.[at];
      const field = named?.[at] ?? { key: `value_${position}`, label: `Value ${position}` };
      return { ...columnOf(field), key: field.omit ? field.key : unique(field.key) };
    });
    return { columns, mismatch: group.fields !== undefined && !named };
  });
}

/** The derived fields whose input is among `columns`. */
export function derivedFrom(columns: Column[], derived: DerivedField[] = []): (Column & DerivedField)[] {
  return derived.filter(({ from }) => columns.some(({ key }) => key === from)).map(columnOf);
}
