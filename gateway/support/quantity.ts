import { AMOUNT, quantityPattern, spellingsOf, UNITS } from '../../schemas/common.js';

function parser(units: Readonly<Record<string, number>>, example: string): (text: string) => number {
  const [whole, part] = [
    new RegExp(quantityPattern(units), 'u'),
    new RegExp(`(${AMOUNT})\\s*([^\\d\\s]+)`, 'gu'),
  ];
  const factors = Object.entries(units).map(([spellings, factor]) => ({
    pattern: new RegExp(`^(?:${spellingsOf(units, spellings)})$`, 'u'),
    factor,
  }));
  const names = Object.keys(units).map((spellings) => spellings.split('|')[0]);
  return (text) => {
    if (!whole.test(text))
      throw new RangeError(`"${text}" needs a number and a unit (${names.join(', ')}), such as ${example}`);
    let sum = 0;
    for (const [, amount = '', unit = ''] of text.matchAll(part))
      sum +=
        Number(amount.replace(',', '.')) *
        (factors.find(({ pattern }) => pattern.test(unit))?.factor ?? Number.NaN);
    return Number(sum.toPrecision(12));
  };
}

export const durationMs = parser(UNITS.duration, '5m');
export const currentMa = parser(UNITS.current, '400mA');
export const lengthCm = parser(UNITS.length, '10cm');
export const volts = parser(UNITS.voltage, '9.6V');
export const percent = parser(UNITS.percent, '32%');
export const sizeBytes = parser(UNITS.size, '500MB');

export function round(value: number, decimals: number): number {
  // Adding zero turns -0 into 0.
  return Number(value.toFixed(decimals)) + 0;
}
