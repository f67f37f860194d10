import { UsageError } from '../support/errors.js';
import { lengthCm } from '../support/quantity.js';

export interface Heading {
  at: number;
  name: string;
  /** From a TOA5 file's row of units. */
  unit: string;
}

/** One probe's columns. */
export interface Level {
  /** The heading of its water content. */
  name: string;
  at: number;
  depthCm: number;
  /** Undefined where the file does not say. */
  unit: '%' | 'm3/m3' | undefined;
  temperature?: { at: number; isFahrenheit: boolean };
  permittivityAt?: number;
}

const FRACTION = /(c?m)\s*\^?[3³]\s*(\/\s*\1\s*\^?[3³]|\1\s*\^?-3)|v\/v/i;
const WATER = /^(vwc|vw|swc|theta|(soil|volumetric)?[ _]?(water[ _]?content|moisture))(?![a-z])/i;
const TEMPERATURE = /^(t|ts|tc|(soil)?[ _]?temp(erature)?|soil_?t|tsoil)(?![a-z])/i;
const PERMITTIVITY = /^(ka|perm(ittivity)?|epsilon)(?![a-z])/i;
/** Other statistics of the same probe. */
const STATISTIC = /_(max|min|std|tm[xn])(\(\d+\))?$/i;

function depthIn(name: string): number | undefined {
  const label = /LBL:(.*)\)/.exec(name)?.[1] ?? name.replace(FRACTION, '');
  const [, amount, unit = ''] = /(\d+(?:[.,]\d+)?) ?(cm|mm|m|in(?:ch(?:es)?)?)(?![a-z])/i.exec(label) ?? [];
  return amount === undefined ? undefined : lengthCm(amount + unit.toLowerCase().slice(0, 2));
}

/** What a probe's columns have in common, such as the 2 of VWC_2_Avg and T_2_Avg. */
const markOf = ({ name }: Heading): string | undefined =>
  depthIn(name)?.toString().concat('cm') ??
  /SEN S\/N: (\d+)|(\d+)/.exec(name.replace(/^.*LGR S\/N: \d+/, ''))?.[0];

/** `given` maps a heading to its depth, and so also says that it is a water content. */
export function findLevels(
  headings: Heading[],
  given: Map<string, number>,
  depthsInOrder: number[] | undefined,
): { levels: Level[]; notes: string[] } {
  const shown = (list: Heading[]): string =>
    list
      .slice(0, 12)
      .map(({ name }) => name)
      .join(', ') + (list.length > 12 ? ', …' : '');
  const isGiven = ({ name, at }: Heading): number | undefined => given.get(name) ?? given.get(String(at + 1));
  const unknown = [...given.keys()].find(
    (key) => !headings.some(({ name, at }) => key === name || key === String(at + 1)),
  );
  if (unknown !== undefined)
    throw new UsageError(`There is no column "${unknown}". Give its number, or one of: ${shown(headings)}.`);
  const usable = headings.filter(({ name }) => !STATISTIC.test(name));
  const likely = usable.filter(({ name, unit }) => WATER.test(name) || FRACTION.test(`${name} ${unit}`));
  const waters = headings.filter(
    (each) =>
      isGiven(each) !== undefined ||
      (likely.includes(each) && (given.size === 0 || depthIn(each.name) !== undefined)),
  );
  if (waters.length === 0)
    throw new UsageError(
      `No column looks like a water content. Name each, with its depth, as --column NAME=10cm. The file has: ${shown(headings)}.`,
    );
  const lacking = waters.filter((each) => (isGiven(each) ?? depthIn(each.name)) === undefined);
  const takesOrder = lacking.length === waters.length && depthsInOrder?.length === waters.length;
  if (lacking.length > 0 && !takesOrder)
    throw new UsageError(
      `The file does not say how deep ${shown(lacking)} are. Give each its depth, such as --column "${lacking[0]?.name}=15cm".`,
    );

  const levels = waters.map((water, index): Level => {
    const partner = (pattern: RegExp): Heading | undefined => {
      const alike = (list: Heading[]): Heading[] => list.filter((each) => markOf(each) === markOf(water));
      return alike(usable.filter(({ name }) => pattern.test(name)))[alike(waters).indexOf(water)];
    };
    const [temperature, said] = [partner(TEMPERATURE), `${water.name} ${water.unit}`];
    return {
      name: water.name,
      at: water.at,
      depthCm: isGiven(water) ?? depthIn(water.name) ?? depthsInOrder?.[index] ?? 0,
      unit: FRACTION.test(said) ? 'm3/m3' : /%|percent/i.test(said) ? '%' : undefined,
      temperature: temperature && {
        at: temperature.at,
        isFahrenheit: /(°|deg(rees?)? ?|\*)F|fahrenheit|^F$/i.test(temperature.unit || temperature.name),
      },
      permittivityAt: partner(PERMITTIVITY)?.at,
    };
  });
  const left = likely.filter((each) => !waters.includes(each));
  const notes = [
    ...(takesOrder
      ? [
          `Depths are taken in order: ${levels.map(({ name, depthCm }) => `${name} at ${depthCm} cm`).join(', ')}.`,
        ]
      : []),
    ...(left.length > 0 ? [`Left out, for want of a depth: ${shown(left)}.`] : []),
  ];
  return { levels: levels.sort((a, b) => a.depthCm - b.depthCm), notes };
}
