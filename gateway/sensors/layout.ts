import type { Field } from '../../schemas/payloads.js';
import type { DerivedField, ProfileField, ProfileGroup } from '../../schemas/profile.js';
import { quantityOf } from './quantities.js';

/** One measurement command, and what its values mean where that is known. */
export type Group = Omit<ProfileGroup, 'fields'> & {
  fields?: ProfileField[];
  /** How many `value_n` keys are its own, so that a short reply does not shift the next group's values. */
  width?: number;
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

/** Names the values of each group, given how many came. */
export function layOut(groups: Group[], counts: number[]): GroupLayout[] {
  const taken = new Set<string>();
  const unique = (wanted: string): string => {
    let key = wanted;
    for (let copy = 2; taken.has(key); copy++) key = `${wanted}_${copy}`;
    taken.add(key);
    return key;
  };
  let before = 0;
  return groups.map((group, index) => {
    const count = counts[index] ?? 0;
    const named = namesFor(group, count);
    const columns = Array.from({ length: count }, (_, at): Column => {
      const position = before + at + 1;
      const field = named?.[at] ?? { key: `value_${position}`, label: `Value ${position}` };
      return { ...columnOf(field), key: field.omit ? field.key : unique(field.key) };
    });
    before += Math.max(count, group.width ?? 0);
    return { columns, mismatch: group.fields !== undefined && !named };
  });
}

/** The derived fields whose input is among `columns`. */
export function derivedFrom(columns: Column[], derived: DerivedField[] = []): (Column & DerivedField)[] {
  return derived.filter(({ from }) => columns.some(({ key }) => key === from)).map(columnOf);
}
