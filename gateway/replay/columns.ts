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
  temperature?: { at: number; unit: '°C' | '°F' | undefined };
  permittivityAt?: number;
}

const FRACTION = /(c?m)\s*\^?[3³]\s*(\/\s*\1\s*\^?[3³]|\1\s*\^?-3)|v\/v/i;
const WATER = /^(vwc|vw|swc|theta|(soil|volumetric)?[ _]?(water[ _]?content|moisture))(?![a-z])/i;
const TEMPERATURE = /^(t|ts|tc|(soil)?[ _]?temp(erature)?|soil_?t|tsoil)(?![a-z])/i;
const PERMITTIVITY = /^(ka|perm(ittivity)?|epsilon)(?![a-z])/i;
/** Other statistics of the same probe. */
const STATISTIC = /(?<![a-z])(max(imum)?|minimum|(?<!\d ?)min|std|std?dev|s[de]|sem|tm[xn])(?![a-z])/i;
const DEPTH = /(\d+(?:[.,]\d+)?|(?<![a-z])[.,]\d+) ?(?:(cm|mm|m|in)(?:ch(?:es)?)?(?![a-z])|["″])/i;
/** A lone letter counts only in brackets or at the end. */
const TEMPERATURE_UNIT = /(?<=[°*([]|deg(?:rees?)? ?)[CF](?![a-z0-9])|(?<=^|[_ ])[CF]$|celsius|fahrenheit/i;

/** Whether what stands before a number may make it a decimal part, a fraction or the bottom of a layer. */
function isPartOfMore(before: string, amount: string, unit: string): boolean {
  const [, top] = /(\d+)(?: [-–] | to |_)$/.exec(before) ?? [];
  // A low number there is more likely a plot's.
  if (Number(top) === 0 || (Number(top) >= 5 && Number(top) < Number(amount))) return true;
  return /\d[-–/p]$/.test(before) || (/\d_$/.test(before) && (amount.length === 1 || unit === 'm'));
}

function depthIn(name: string): number | undefined {
  const label = /LBL:(.*)\)/.exec(name)?.[1] ?? name.replace(FRACTION, '');
  const match = DEPTH.exec(label.toLowerCase());
  if (!match) return undefined;
  const [, amount = '', unit = 'in'] = match;
  return isPartOfMore(label.slice(0, match.index), amount, unit) ? undefined : lengthCm(`0${amount}${unit}`);
}

function temperatureUnitOf({ name, unit }: Heading, water: Heading): '°C' | '°F' | undefined {
  // A letter that the water content has too names a plot.
  if (!unit && /[_ ][CF]$/i.test(name) && water.name.endsWith(name.slice(-2))) return undefined;
  // What follows a HOBO's unit is a free label.
  const [said] = TEMPERATURE_UNIT.exec(unit || name.replace(/\(LGR.*/, '')) ?? [];
  return said === undefined ? undefined : /^f/i.test(said) ? '°F' : '°C';
}

/** What a probe's columns have in common, such as the 2 of VWC_2_Avg and T_2_Avg. */
const markOf = ({ name }: Heading): string | undefined =>
  depthIn(name)?.toString().concat('cm') ??
  /SEN S\/N: (\d+)|(\d+)/.exec(name.replace(/^.*LGR S\/N: \d+/, ''))?.[0];

/** By number where the heading would need more than quotes in a shell. */
const exampleFor = ({ name, at }: Heading): string =>
  /["$`\\!]/.test(name) ? `${at + 1}=15cm` : `"${name}=15cm"`;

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
  const isWater = ({ name, unit }: Heading): boolean => WATER.test(name) || FRACTION.test(`${name} ${unit}`);
  const usable = headings.filter(({ name }) => !STATISTIC.test(name));
  const likely = usable.filter(isWater);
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
      `The file does not say how deep ${shown(lacking)} are. Give each its depth, such as --column ${exampleFor(lacking[0] as Heading)}.`,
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
      temperature: temperature && { at: temperature.at, unit: temperatureUnitOf(temperature, water) },
      permittivityAt: partner(PERMITTIVITY)?.at,
    };
  });
  const left = likely.filter((each) => !waters.includes(each));
  const statistics = headings.filter(
    (each) => isWater(each) && !likely.includes(each) && !waters.includes(each),
  );
  const notes = [
    ...(takesOrder
      ? [
          `Depths are taken in order: ${levels.map(({ name, depthCm }) => `${name} at ${depthCm} cm`).join(', ')}.`,
        ]
      : []),
    ...(left.length > 0 ? [`Left out, for want of a depth: ${shown(left)}.`] : []),
    ...(statistics.length > 0 ? [`Left out, as extremes or spreads: ${shown(statistics)}.`] : []),
  ];
  return { levels: levels.sort((a, b) => a.depthCm - b.depthCm), notes };
}
