import { UsageError } from '../support/errors.js';
import {
  depthIn,
  FRACTION,
  type Heading,
  isStatistic,
  labelOf,
  markOf,
  temperatureUnitOf,
  type Words,
  wordsFor,
} from './headings.js';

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

type Partner = Heading & { isByOrder: boolean };

/** Each water content's column of another kind: the one with its label, or else the next with its mark. */
function partnersOf(
  waters: Heading[],
  headings: Heading[],
  words: Words,
  kind: 'temperature' | 'permittivity',
): Map<Heading, Partner> {
  const free = new Set(headings.filter((each) => words[kind].test(each.name) && !waters.includes(each)));
  const partners = new Map<Heading, Partner>();
  const pairBy = (signOf: (heading: Heading, word: RegExp) => string | undefined): void => {
    for (const water of waters.filter((each) => !partners.has(each))) {
      const sign = signOf(water, words.water);
      const heading = [...free].find((each) => signOf(each, words[kind]) === sign);
      if (!heading) continue;
      free.delete(heading);
      const isByOrder = waters.some((each) => each !== water && signOf(each, words.water) === sign);
      partners.set(water, { ...heading, isByOrder });
    }
  };
  pairBy((heading, word) => `${markOf(heading)} ${labelOf(heading, word)}`);
  if (!words.labelsAreIds) pairBy(markOf);
  return partners;
}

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
  const words = wordsFor(headings);
  const isWater = ({ name, unit }: Heading): boolean =>
    words.water.test(name) || FRACTION.test(`${name} ${unit}`);
  const usable = headings.filter((each) => !isStatistic(each, headings));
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

  // Those that are left out keep their own partners.
  const everyWater = headings.filter((each) => waters.includes(each) || likely.includes(each));
  const temperatures = partnersOf(everyWater, usable, words, 'temperature');
  const permittivities = partnersOf(everyWater, usable, words, 'permittivity');
  const byOrder = waters.flatMap((water) =>
    [temperatures.get(water), permittivities.get(water)].flatMap((each) =>
      each?.isByOrder ? `${each.name} with ${water.name}` : [],
    ),
  );
  const levels = waters.map((water, index): Level => {
    const [temperature, said] = [temperatures.get(water), `${water.name} ${water.unit}`];
    return {
      name: water.name,
      at: water.at,
      depthCm: isGiven(water) ?? depthIn(water.name) ?? depthsInOrder?.[index] ?? 0,
      unit: FRACTION.test(said) ? 'm3/m3' : /%|percent/i.test(said) ? '%' : undefined,
      temperature: temperature && { at: temperature.at, unit: temperatureUnitOf(temperature, water) },
      permittivityAt: permittivities.get(water)?.at,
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
    ...(byOrder.length > 0 ? [`Columns are paired by their order: ${byOrder.join(', ')}.`] : []),
    ...(left.length > 0 ? [`Left out, for want of a depth: ${shown(left)}.`] : []),
    ...(statistics.length > 0 ? [`Left out, as extremes or spreads: ${shown(statistics)}.`] : []),
  ];
  return { levels: levels.sort((a, b) => a.depthCm - b.depthCm), notes };
}
