import type { Static, TSchema } from '@sinclair/typebox';
import { Ajv, type ErrorObject } from 'ajv';
import { closest, distance } from 'fastest-levenshtein';

export interface Problem {
  path: string[];
  /** Never holds the value itself, which may be a password. */
  message: string;
}

const GROUPED = /^[+-]?[1-9]\d{0,2},\d{3}$/;

const options = {
  discriminator: true,
  verbose: true,
  allowUnionTypes: true,
  validateSchema: false,
  meta: false,
};
const exact = new Ajv(options);
const fromText = new Ajv({ ...options, coerceTypes: true, allErrors: true, strictTypes: false });

/** Ajv compiles a schema at its first use and keeps the result. */
export function problemsIn(schema: TSchema, value: unknown): Problem[] {
  return run(exact, schema, value);
}

export function conforms<T extends TSchema>(schema: T, value: unknown): value is Static<T> {
  return exact.compile(schema)(value);
}

/** For files, whose scalars are all read as text: makes numbers and booleans of them, in place. */
export function problemsInText(schema: TSchema, value: unknown): Problem[] {
  const validate = fromText.compile(schema);
  // A mended `type` lets the rest of its object be checked.
  for (let pass = 0; pass < 2 && !validate(value); pass++) {
    for (const error of validate.errors ?? []) {
      const path = [...pathOf(error), ...(error.keyword === 'discriminator' ? [error.params.tag] : [])];
      const parent = path
        .slice(0, -1)
        .reduce<unknown>((node, key) => (node as Record<string, unknown>)[key], value);
      const meant = meantValue(error);
      if (meant !== undefined) (parent as Record<string, unknown>)[path.at(-1) ?? ''] = meant;
    }
  }
  return run(fromText, schema, value);
}

/** What was plainly meant by a decimal comma, or by a choice in another case. */
function meantValue(error: ErrorObject): string | undefined {
  const { keyword, params, data, parentSchema } = error;
  if (hasDecimalComma(error)) return GROUPED.test(String(data)) ? undefined : String(data).replace(',', '.');
  const [typed, choices]: [unknown, unknown[]] =
    keyword === 'discriminator'
      ? [params.tagValue, tagsOf(parentSchema, params.tag)]
      : [data, params.allowedValues ?? []];
  return choices
    .filter((choice) => typeof choice === 'string')
    .find((choice) => choice.toLowerCase() === String(typed).trim().toLowerCase());
}

function tagsOf(schema: ErrorObject['parentSchema'], tag: string): string[] {
  return schema?.oneOf.map((option: TSchema) => option.properties[tag].const);
}

export function describeProblem({ path, message }: Problem): string {
  const name = path.reduce((text, key) => (/^\d+$/.test(key) ? `${text}[${key}]` : `${text}.${key}`), '');
  return path.length ? `${name.replace(/^\./, '')} ${message}` : `the top level ${message}`;
}

/** A sentence to follow another, with its space. It is empty where there is nothing to choose from. */
export function didYouMean(word: string, choices: readonly string[]): string {
  return choices.length > 0 ? ` Did you mean "${nearest(word, choices)}"?` : '';
}

export function nearest(word: string, choices: readonly string[]): string {
  const lower = choices.map((choice) => choice.toLowerCase());
  const typed = word.slice(0, 100).toLowerCase();
  // "teros12" means "meter-teros-12", although short words are fewer edits away.
  const bare = (text: string): string => text.replace(/[^a-z0-9]/g, '');
  const containing = lower.filter((choice) => bare(typed).length > 4 && bare(choice).includes(bare(typed)));
  return choices[lower.indexOf(closest(typed, containing.length > 0 ? containing : lower))] ?? '';
}

function run(ajv: Ajv, schema: TSchema, value: unknown): Problem[] {
  const validate = ajv.compile(schema);
  if (validate(value)) return [];
  return (validate.errors ?? [])
    .filter((error) => !['propertyNames', 'if'].includes(error.keyword))
    .map(explain);
}

function pathOf({ instancePath }: ErrorObject): string[] {
  return instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

function hasDecimalComma({ keyword, params, data }: ErrorObject): boolean {
  return keyword === 'type' && params.type === 'number' && /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(String(data));
}

function explain(error: ErrorObject): Problem {
  const path = pathOf(error);
  if (hasDecimalComma(error))
    return {
      path,
      message: 'has a comma that could mark thousands or decimals. Write it with a decimal point.',
    };
  const { params, parentSchema: schema = {} } = error;
  switch (error.keyword) {
    case 'additionalProperties': {
      const key = String(params.additionalProperty).slice(0, 100);
      const keys = Object.keys(schema.properties ?? {});
      const guess = keys.length > 0 ? nearest(key, keys) : '';
      const [typed, known] = [key, guess].map((each) => each.toLowerCase().replace(/[^a-z\d]/g, '')) as [
        string,
        string,
      ];
      const isSlip =
        guess &&
        (distance(typed, known) <= Math.max(2, typed.length / 3) ||
          known.includes(typed) ||
          typed.startsWith(known));
      const cure = isSlip
        ? `Did you mean "${guess}"?`
        : guess
          ? `The keys here are: ${keys.join(', ')}.`
          : 'Check its spelling.';
      return { path: [...path, key], message: `is not a known key. ${cure}` };
    }
    case 'required':
      return { path: [...path, params.missingProperty], message: 'is missing. Add it.' };
    case 'enum':
      return { path, message: mustBeOneOf(error.data, params.allowedValues) };
    case 'discriminator': {
      const choices = tagsOf(schema, params.tag);
      return { path: [...path, params.tag], message: mustBeOneOf(params.tagValue, choices) };
    }
    default: {
      // A `title` says in plain words what a value must look like.
      const byTitle = schema.title && ['pattern', 'type'].includes(error.keyword);
      const message = byTitle ? `must be ${schema.title}.` : `${error.message}.`;
      return { path: error.propertyName ? [...path, error.propertyName] : path, message };
    }
  }
}

function mustBeOneOf(value: unknown, choices: string[]): string {
  const guess = typeof value === 'string' ? didYouMean(value, choices) : '';
  return `must be one of ${choices.join(', ')}.${guess}`;
}
