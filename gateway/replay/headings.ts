import { lengthCm } from '../support/quantity.js';

// What a column's heading says, as people and loggers write them.

export interface Heading {
  at: number;
  name: string;
  /** From a TOA5 file's row of units. */
  unit: string;
}

export const FRACTION = /(c?m)\s*\^?[3³]\s*(\/\s*\1\s*\^?[3³]|\1\s*\^?-3)|v\/v/i;

export interface Words {
  water: RegExp;
  temperature: RegExp;
  permittivity: RegExp;
  /** Columns whose labels differ are then of different probes. */
  labelsAreIds?: true;
}

const LOGGERS_WORDS: Words = {
  water: /^(vwc|vw|swc|theta|(soil|volumetric)?[ _]?(water[ _]?content|moisture))(?![a-z])/i,
  temperature: /^(t|ts|tc|(soil)?[ _]?temp(erature)?|soil_?t|tsoil)(?![a-z])/i,
  permittivity: /^(ka|perm(ittivity)?|epsilon)(?![a-z])/i,
};
const afterId = (key: string): RegExp => new RegExp(`[ _]${key}(?=(_\\d+)?($|[ _](\\(|Avg$|mean$)))`);
/** As `export --wide` writes them: a key after a sensor's id, which may be any word. */
const OWN_WORDS: Words = {
  water: afterId('vwc'),
  temperature: afterId('temperature'),
  permittivity: afterId('permittivity'),
  labelsAreIds: true,
};

export function wordsFor(headings: Heading[]): Words {
  const names = headings.map(({ name }) => name);
  return names.includes('flags') && names.some((name) => OWN_WORDS.water.test(name))
    ? OWN_WORDS
    : LOGGERS_WORDS;
}

/** Other statistics of the same probe. */
const STATISTIC = /(?<![a-z])(max(imum)?|minimum|(?<!\d ?)min|std|std?dev|sd|sem|tm[xn])(?![a-z])/i;
/** These may also be minutes, and a plot in the south-east. */
const PERHAPS_STATISTIC = /(?<![a-z])(min|se)(?![a-z])/i;
const AVERAGE = /(?<![a-z])(avg|average|mean|smp)(?![a-z])/i;
const DEPTH = /(\d+(?:[.,]\d+)?|(?<![a-z])[.,]\d+) ?(?:(cm|mm|m|in)(?:ch(?:es)?)?(?![a-z])|["″])/i;
const THROUGH = /(?:[ _]?(?:[-–—~]|to)[ _]?|_)/;
const FROM_ABOVE = new RegExp(`(\\d+(?:[.,]\\d+)?)(${THROUGH.source})$`, 'i');
const FURTHER_DOWN = new RegExp(`^${THROUGH.source}${DEPTH.source}`, 'i');
/** A lone letter counts only in brackets or at the end. */
const TEMPERATURE_UNIT = /(?<=[°*([]|deg(?:rees?)? ?)[CF](?![a-z0-9])|(?<=^|[_ ])[CF]$|celsius|fahrenheit/i;

const UNIT = /[([][^)\]]*[%°³/][^)\]]*[)\]]|[([](deg ?)?[cf][)\]]|° ?[cf]|m3\/m3|m³\/m³/g;

const partsOf = (name: string): string[] =>
  name
    .toLowerCase()
    .replace(UNIT, '')
    .replace(AVERAGE, '')
    .match(/[\p{L}\d.]+/gu) ?? [];

export function isStatistic({ name }: Heading, all: Heading[]): boolean {
  if (STATISTIC.test(name)) return true;
  if (!PERHAPS_STATISTIC.test(name)) return false;
  const without = partsOf(name.replace(PERHAPS_STATISTIC, '')).join();
  return all.some(
    (other) => other.name !== name && partsOf(other.name.replace(STATISTIC, '')).join() === without,
  );
}

/** Whether what stands before a number may make it a decimal part, a fraction or the bottom of a layer. */
function isPartOfMore(before: string, amount: string, unit: string): boolean {
  const [, top, through = ''] = FROM_ABOVE.exec(before) ?? [];
  if (top === undefined) return /\d[/p]$/.test(before);
  if (!/^(_| [-–] )$/.test(through) || (through === '_' && (amount.length === 1 || unit === 'm')))
    return true;
  // A low whole number before centimetres is more likely a plot's.
  const isPlot = /^0?[1-4]$/.test(top) && (unit === 'cm' || unit === 'mm');
  return !isPlot && Number(top.replace(',', '.')) < Number(amount.replace(',', '.'));
}

/** Undefined where it gives none, or may mean a layer. */
export function depthIn(name: string): number | undefined {
  const label = (/LBL:(.*)\)/.exec(name)?.[1] ?? name.replace(FRACTION, '')).toLowerCase();
  const match = DEPTH.exec(label);
  if (!match) return undefined;
  const [whole, amount = '', unit = 'in'] = match;
  const [before, after] = [label.slice(0, match.index), label.slice(match.index + whole.length)];
  return isPartOfMore(before, amount, unit) || FURTHER_DOWN.test(after)
    ? undefined
    : lengthCm(`0${amount}${unit}`);
}

export function temperatureUnitOf({ name, unit }: Heading, water: Heading): '°C' | '°F' | undefined {
  // A letter that the water content has too names a plot.
  if (!unit && /[_ ][CF]$/i.test(name) && partsOf(water.name).includes(name.slice(-1).toLowerCase()))
    return undefined;
  // What follows a HOBO's unit is a free label.
  const [said] = TEMPERATURE_UNIT.exec(unit || name.replace(/\(LGR.*/, '')) ?? [];
  return said === undefined ? undefined : /^f/i.test(said) ? '°F' : '°C';
}

/** What a probe's columns have in common, such as the 2 of VWC_2_Avg and T_2_Avg. */
export const markOf = ({ name }: Heading): string | undefined =>
  depthIn(name)?.toString().concat('cm') ??
  /SEN S\/N: (\d+)|(\d+)/.exec(name.replace(/^.*LGR S\/N: \d+/, ''))?.[0];

/** All that it says besides its quantity and unit, such as "10cm,north". */
export const labelOf = ({ name }: Heading, kind: RegExp): string => partsOf(name.replace(kind, ' ')).join();
