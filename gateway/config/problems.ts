import type { Problem } from '../support/validate.js';

type Located<T> = [path: string, value: T | undefined];

export function problem(path: string, message: string): Problem {
  return { path: path.split('.').filter(Boolean), message };
}

export function repeats(values: Located<string>[], message: string): Problem[] {
  return values
    .filter(
      ([, value], index) => value !== undefined && values.findIndex(([, other]) => other === value) < index,
    )
    .map(([path]) => problem(path, message));
}

export function atLeast(
  [path, value]: Located<string>,
  parse: (text: string) => number,
  least: string,
  advice = '',
): Problem[] {
  return value !== undefined && parse(value) < parse(least)
    ? [problem(path, `must be at least ${least}. ${advice}`.trimEnd())]
    : [];
}
