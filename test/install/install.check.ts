import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { freePort, launch, tempFolder, until } from '../support/basics.js';
import { subscriber } from '../support/subscriber.js';

/** As a user's shell would have it, without this run's own npm settings. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_local_prefix)|^(INIT_CWD|NODE_ENV)$/.test(name),
    ),
  ),
  JOBS: 'max',
};
const run = (command, args, cwd) => promisify(execFile)(command, args, { cwd, env, maxBuffer: 1e8 });

const [, PROGRAM] = /```ts\n([^`]*)```/.exec(readFileSync('docs/simulator.md', 'utf8'));

async function tarball(folder) {
  await run('npm', ['pack', '--pack-destination', folder], '.');
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}

it.each([
  ['the npm pack tarball', tarball],
  ['a local git URL', () => `git+file://${resolve('.')}`],
])(
  '%s installs outside the checkout, runs the demo with its console, and is a typed library',
  async (_source, specOf) => {
    const folder = tempFolder();
    writeFileSync(join(folder, 'package.json'), '{ "type": "module", "private": true }');
    await run('npm', ['install', await specOf(folder)], folder);

    const port = await freePort();
    const demo = launch(
      join(folder, 'node_modules/.bin/sdi12-gateway'),
      ['demo', '--broker-port', String(port), '--console-port', '0'],
      { cwd: folder, env: { ...env, TMPDIR: folder } },
    );
    const [, url] = await until(
      () => /Console: +(\S+)/.exec(demo.stdout),
      () => demo.stderr,
    );
    expect(await (await fetch(`${url}app.js`)).text()).toContain('Nothing needs attention');
    const page = await subscriber(`${url.replace('http', 'ws')}mqtt`);
    expect((await page.next('bed-1-10cm/reading')).values.vwc).toBeGreaterThan(5);

    writeFileSync(join(folder, 'use.ts'), PROGRAM);
    const types = ['--typeRoots', resolve('node_modules/@types'), '--types', 'node'];
    await run(
      resolve('node_modules/.bin/tsc'),
      ['use.ts', '--strict', '--module', 'nodenext', '--target', 'es2023', '--skipLibCheck', ...types],
      folder,
    );
    expect((await run(process.execPath, ['use.js'], folder)).stdout).toBe('24.2\n');
  },
);
