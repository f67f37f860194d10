import type { Static, TSchema } from '@sinclair/typebox';
import {
  type Document,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
} from 'yaml';
import { messageOf, UsageError } from './errors.js';
import { readTextFile } from './text-file.js';
import { describeProblem, type Problem, problemsInText } from './validate.js';

const MAX_BYTES = 1_000_000;
const MAX_PROBLEMS_SHOWN = 10;

interface Mistake {
  offset: number;
  message: string;
}

export interface DataFileRules<T> {
  /** Where given, `${NAME}` in a value is replaced from it. */
  env?: NodeJS.ProcessEnv;
  /** Keys for which an unset variable is no error, because their values will not be used. */
  unusedKeys?: string[];
  /** For top-level keys that the file leaves out. */
  defaults?: object;
  /** What the schema cannot say. Runs only on data that fits the schema. */
  check?(data: T): Problem[];
}

/** Reads YAML or JSON and checks it. Each problem is told with its file and line. */
export function readDataFile<T extends TSchema>(
  path: string,
  schema: T,
  rules: DataFileRules<Static<T>> = {},
): Static<T> {
  const lineCounter = new LineCounter();
  // Every scalar is read as text and the schema makes numbers of some, so `00123` and `y` stay as typed.
  const options = {
    schema: 'failsafe',
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  } as const;
  // Text that is copied from a web page has non-breaking spaces, which YAML does not take for spaces.
  const text = readTextFile(path, MAX_BYTES).replace(
    /(?<=^[ -]{0,40}|[:,{[] ?)\u00a0+|\u00a0+(?=[#}\]]|$)/gm,
    (spaces) => ' '.repeat(spaces.length),
  );
  const document = parseDocument(text, options);
  const at = (offset: number, message: string): string =>
    `${path}:${lineCounter.linePos(offset).line}: ${message}`;
  const refuse = (lines: string[]): void => {
    const more =
      lines.length > MAX_PROBLEMS_SHOWN ? [`… and ${lines.length - MAX_PROBLEMS_SHOWN} more.`] : [];
    if (lines.length > 0) throw new UsageError([...lines.slice(0, MAX_PROBLEMS_SHOWN), ...more].join('\n'));
  };
  const located = (problems: Problem[]): string[] => [
    ...new Set(problems.map((problem) => at(offsetOf(document, problem.path), describeProblem(problem)))),
  ];

  const syntax = [...document.errors, ...document.warnings].slice(0, 1);
  if (syntax.length > 0 && /^[^\s#{[%-][^:\n]*\n/.test(text))
    refuse([at(0, 'this line is no setting. If it is a title, put # before it.')]);
  refuse(syntax.map(({ pos, code, message }) => at(pos[0], explainSyntax(code, message))));
  refuse(
    [...rejoinDecimalCommas(document), ...tidy(document, rules)].map(({ offset, message }) =>
      at(offset, message),
    ),
  );
  let data: unknown;
  try {
    data = document.toJS({ maxAliasCount: 100 }) || {};
    if (rules.defaults && typeof data === 'object' && !Array.isArray(data))
      data = { ...rules.defaults, ...(data as object) };
  } catch (error) {
    refuse([at(0, `${messageOf(error)}. Write the values out.`)]);
  }
  refuse(located(problemsInText(schema, data)));
  refuse(located(rules.check?.(data) ?? []));
  return data;
}

/** The parser's own messages may quote the text, which may be a password. */
function explainSyntax(code: string, message: string): string {
  if (code === 'TAB_AS_INDENT') return 'this line is indented with a tab. Use spaces.';
  if (code === 'MULTILINE_IMPLICIT_KEY')
    return 'this line is no key and value. Put a colon and a space after the key.';
  if (code === 'DUPLICATE_KEY') return 'this key is given twice. Keep one.';
  const cause = code.toLowerCase().replaceAll('_', ' ');
  const detail = code === 'MISSING_CHAR' || code === 'BAD_INDENT' ? message : cause;
  return `this is not valid YAML (${detail}). Check indentation and brackets, and put quotes around text with special characters.`;
}

/** Inside braces or brackets YAML cuts `1,05` in two, which must never pass for 1. */
function rejoinDecimalCommas(document: Document): Mistake[] {
  const problems: Mistake[] = [];
  const areCut = (left: unknown, right: unknown): boolean =>
    isScalar(left) &&
    isScalar(right) &&
    left.type === 'PLAIN' &&
    left.range?.[1] === (right.range?.[0] ?? 0) - 1 &&
    /\d,\d/.test(`${left.value},${right.value}`);
  visit(document, {
    Map(_, map) {
      map.items = map.items.filter((pair, index, { [index - 1]: before }) => {
        if (pair.value !== null || !isScalar(before?.value) || !areCut(before.value, pair.key)) return true;
        before.value.value = `${before.value.value},${pair.key}`;
        return false;
      });
    },
    Seq(_, { items, range }) {
      const cut = items.slice(1).map((item, index) => areCut(items[index], item));
      const message =
        'some commas in this list look like decimal commas. Write decimal points, and a space after each comma.';
      const hasLeadingZero = items.some((item, index) => cut[index - 1] && /^0\d/.test(String(item)));
      if (cut.includes(true) && (cut.includes(false) || hasLeadingZero))
        problems.push({ offset: range?.[0] ?? 0, message });
    },
  });
  return problems;
}

/** Drops keys that have no value, and fills in environment variables. */
function tidy(document: Document, { env, unusedKeys = [] }: DataFileRules<never>): Mistake[] {
  const problems: Mistake[] = [];
  visit(document, {
    Pair(_, { key, value }) {
      const cut =
        'this has no value. If it belongs to the text before the comma, put quotes around that text.';
      if (value === null && isScalar(key)) problems.push({ offset: key.range?.[0] ?? 0, message: cut });
      const empty =
        isScalar(value) && value.type === 'PLAIN' && /^(|~|null)$/.test(String(value.value ?? ''));
      return empty ? visit.REMOVE : undefined;
    },
    Alias(_, alias) {
      const message = 'a value that begins with * needs quotes around it.';
      if (!alias.resolve(document)) problems.push({ offset: alias.range?.[0] ?? 0, message });
    },
    Scalar(_, scalar, path) {
      if (!env || typeof scalar.value !== 'string') return;
      scalar.value = scalar.value.replace(/\$(\$?)\{(\w+)\}/g, (whole, escaped: string, name: string) => {
        if (escaped) return whole.slice(1);
        if (
          env[name] === undefined &&
          path.some((node) => isPair(node) && unusedKeys.includes(String(node.key)))
        )
          return 'unset';
        const message = `the environment variable ${name} is not set. Set it, put it in secrets.env beside this file, or write the value here.`;
        if (env[name] === undefined) problems.push({ offset: scalar.range?.[0] ?? 0, message });
        return env[name] ?? '';
      });
    },
  });
  return problems;
}

/** The key at `path`, or the nearest thing above it that exists. */
function offsetOf(document: Document, path: string[]): number {
  let node: unknown = document.contents;
  let found: Node | undefined = isNode(node) ? node : undefined;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    node = pair ? pair.value : isSeq(node) ? node.items[Number(step)] : undefined;
    const marker = pair?.key ?? node;
    if (isNode(marker)) found = marker;
  }
  return found?.range?.[0] ?? 0;
}
