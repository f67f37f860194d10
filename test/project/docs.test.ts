import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { loadConfig } from '../../gateway/config/load.js';
import { COMMANDS } from '../../schemas/commands.js';
import { freePort, tempFolder, until } from '../support/basics.js';
import { cli, cliResult } from '../support/program.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
].map((path) => ({ path, text: readFileSync(path, 'utf8') }));
const blocks = (language) =>
  pages.flatMap(({ text }) =>
    [...text.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, block]) => block),
  );
const shellLines = blocks('sh').flatMap((block) => block.split('\n'));

it('every configuration in the docs is valid', () => {
  const folder = tempFolder();
  for (const name of ['thing.pem', 'thing.key']) writeFileSync(join(folder, name), '');
  mkdirSync(join(folder, 'profiles'));
  const configs = blocks('yaml').filter((block) => !block.includes('measurements:'));
  expect(configs.length).toBeGreaterThan(10);
  for (const block of configs) {
    writeFileSync(
      join(folder, 'gateway.yaml'),
      block.startsWith('- ') ? `buses: [{ link: { type: uart, path: x } }]\nuplinks:\n${block}` : block,
    );
    expect(
      () =>
        loadConfig(join(folder, 'gateway.yaml'), {
          env: Object.fromEntries([...block.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, 'c2VjcmV0'])),
        }),
      block,
    ).not.toThrow();
  }
});

it('every link leads somewhere', () => {
  for (const { path, text } of pages) {
    for (const [, file, anchor] of text.matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(dirname(path), file) : path;
      expect(existsSync(target), `${path}: ${file}`).toBe(true);
      const anchors =
        anchor &&
        [...readFileSync(target, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
          title
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        );
      if (anchor) expect(anchors, `${path}: ${file}`).toContain(anchor);
    }
  }
});

it('every subcommand and flag in the docs exists', async () => {
  const calls = shellLines.filter((line) => line.startsWith('sdi12-gateway '));
  expect(calls.length).toBeGreaterThan(10);
  for (const line of calls) {
    const { stdout } = await cliResult([line.split(' ')[1], '--help']);
    expect(stdout).toContain(`Usage: sdi12-gateway ${line.split(' ')[1]}`);
    for (const flag of line.match(/ --[a-z-]+/g) ?? []) expect(stdout, line).toContain(flag);
  }
});

it.skipIf(lacks('mosquitto_pub'))(
  'each command has a line to paste, which works against the demo',
  { timeout: 240_000 },
  async () => {
    const port = await freePort();
    const demo = cli(['demo', '--broker-port', String(port), '--console-port', '0']);
    await until(() => demo.stdout);
    const listener = await subscriber(`mqtt://127.0.0.1:${port}`);
    await listener.next('weather/info');
    const outcomes = {};
    for (const line of shellLines.filter((each) => each.startsWith('mosquitto_pub'))) {
      const [, name] = /commands\/(\S+)/.exec(line);
      await promisify(execFile)('sh', ['-c', `${line} -h 127.0.0.1 -p ${port}`]);
      const { status, error } = await listener.next(
        `replies/${name}`,
        (reply) => reply.status !== 'progress',
      );
      outcomes[name] = error?.message ?? status;
    }
    const allOk = Object.fromEntries(Object.keys(COMMANDS).map((name) => [name, 'ok']));
    expect(outcomes).toEqual({
      ...allOk,
      cancel: expect.stringMatching(/finished already/),
      resend: expect.stringMatching(/has none/),
      forget: expect.stringMatching(/still answers/),
    });
  },
);
