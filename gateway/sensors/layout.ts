import type { Field } from '../../schemas/payloads.js';
import type { ProfileField } from '../../schemas/profile.js';
import { QUANTITIES } from './quantities.js';

/** One measurement command, and what its values mean where that is known. */
export interface Group {
  command: string;
  fields?: ProfileField[];
}

export interface Column extends Field {
  min?: number;
  max?: number;
}

export interface GroupLayout {
  /** One a value. */
  columns: Column[];
  /** The count is not the expected one, so the values go unnamed rather than under wrong keys. */
  mismatch: boolean;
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
  let position = 0;
  return groups.map(({ fields }, index) => {
    const count = counts[index] ?? 0;
    const named = fields?.length === count ? fields : undefined;
    const columns = Array.from({ length: count }, (_, at): Column => {
      position++;
      const field = named?.[at] ?? { key: `value_${position}`, label: `Value ${position}` };
      return { label: field.key, unit: '', ...QUANTITIES.get(field.key), ...field, key: unique(field.key) };
    });
    return { columns, mismatch: fields !== undefined && !named };
  });
}
