import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

/** Each may import only from those after it. */
const LAYERS =
  'cli setup app bridges console doctor broker mqtt uplinks commands replay zones export pipeline store polling sensors config acclima profiles bus simulator links sdi12 support schemas'.split(
    ' ',
  );
const layerOf = (path) => path.replace(/^gateway\//, '').split('/')[0];

const imports = ['gateway', 'bridges', 'schemas']
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
  .filter((path) => /\.tsx?$/.test(path) && path !== 'gateway/index.ts')
  .flatMap((from) =>
    [...readFileSync(from, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => ({
      from,
      to: join(dirname(from), path),
    })),
  );

it('imports run one way', () => {
  expect(imports.length).toBeGreaterThan(500);
  const rank = (path) => LAYERS.indexOf(layerOf(path));
  expect(imports.filter(({ from, to }) => rank(from) < 0 || rank(to) < rank(from))).toEqual([]);
});

it('the simulator takes no protocol code from the recorder', () => {
  expect(
    imports.filter(({ from, to }) => layerOf(from) === 'simulator' && /sdi12\/|links\/line/.test(to)),
  ).toEqual([]);
});
