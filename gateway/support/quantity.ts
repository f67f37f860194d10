import { UNITS } from '../../schemas/common.js';

function parse(text: string, units: Readonly<Record<string, number>>, example: string): number {
  const [, amount, unit] = /^(\d+(?:[.,]\d+)?) ?([A-Za-z%]+)$/.exec(text.trim()) ?? [];
  const factor = unit !== undefined && Object.hasOwn(units, unit) ? units[unit] : undefined;
  if (amount === undefined || factor === undefined) {
    throw new RangeError(
      `"${text}" needs a number and a unit (${Object.keys(units).join(', ')}), such as ${example}`,
    );
  }
  return Number((Number(amount.replace(',', '.')) * factor).toPrecision(12));
}

export const durationMs = (text: string): number => parse(text, UNITS.duration, '5m');
export const currentMa = (text: string): number => parse(text, UNITS.current, '400mA');
export const lengthCm = (text: string): number => parse(text, UNITS.length, '10cm');
export const volts = (text: string): number => parse(text, UNITS.voltage, '9.6V');
export const percent = (text: string): number => parse(text, UNITS.percent, '32%');
export const sizeBytes = (text: string): number => parse(text, UNITS.size, '500MB');

export function round(value: number, decimals: number): number {
  // Adding zero turns -0 into 0.
  return Number(value.toFixed(decimals)) + 0;
}
