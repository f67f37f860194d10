import type { Units } from '../../profiles/display.js';

// What people type into a form, as the gateway takes it. An empty field gives `null`.

const isBareNumber = (text: string): boolean => /^\d+([.,]\d+)?$/.test(text);

/** A bare number is in the unit that the field's label shows. */
export function withUnit(text: string | undefined, unit: string): string | null {
  const typed = text?.trim() ?? '';
  return isBareNumber(typed) ? typed + unit : typed || null;
}

export const depthUnit = (units?: Units): string => (units === 'us' ? 'in' : 'cm');

export function asId(text: string | undefined): string | null {
  const plain = text?.trim().normalize('NFKD').replace(/\p{M}/gu, '');
  return plain?.replace(/[^\w-]+/g, '-').replace(/^-+(?=\w)|(?<=\w)-+$/g, '') || null;
}

export function asNumber(text: string | undefined, label: string): number {
  const value = Number(text?.trim().replace(',', '.').replace('−', '-') || Number.NaN);
  if (!Number.isFinite(value)) throw new Error(`${label} must be a number.`);
  return value;
}
