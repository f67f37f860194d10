import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { lacks, TOOLS } from './tools.js';

async function dockerAnswers() {
  if (process.env.TEST_DOCKER === '') return false;
  const { getContainerRuntimeClient } = await import('testcontainers');
  return getContainerRuntimeClient().then(
    () => true,
    () => false,
  );
}

const missing = () => Object.entries(TOOLS).filter(([tool]) => lacks(tool));

export default async function setup() {
  if (await dockerAnswers()) process.env.TEST_DOCKER = '1';
  const packages = [...new Set(missing().map(([, { apt }]) => apt))];
  if (packages.length > 0 && process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } } as const;
    execFileSync('apt-get', ['update', '-qq'], options);
    execFileSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
  }
  if (missing().length === 0) return;
  const suites = missing().map(([, tool]) => tool.suites);
  const notice = `Suites left out: ${suites.join('; ')}.\nTo run them: sudo apt-get install ${packages.join(' ')}`;
  if (process.env.CI) throw new Error(notice);
  console.warn(notice);
  return () => console.warn(notice);
}
