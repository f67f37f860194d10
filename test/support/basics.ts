import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

// Whatever these helpers start is ended when the test finishes, last started first.

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sdi12-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Resolves with the first truthy result. The limit only ends a test that has already failed. */
export async function until(check, what = String(check), limitMs = 60_000) {
  for (const start = Date.now(); Date.now() - start < limitMs; await delay(20)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for: ${typeof what === 'function' ? what() : what}`);
}

const PORTS_A_WORKER = 2000;
let portsTried = Math.floor(Math.random() * PORTS_A_WORKER);

/**
 * Below the range that the system hands out to clients, so that a restarted server gets its port back.
 * Each worker has its own, since a port may stay closed for a while after it is chosen.
 */
export async function freePort() {
  const first = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 11) * PORTS_A_WORKER;
  for (;;) {
    const port = first + (portsTried++ % PORTS_A_WORKER);
    const server = createServer().listen(port, '127.0.0.1');
    const free = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => server.close(resolve));
    if (free) return port;
  }
}

export function answers(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy()));
    socket.on('error', () => resolve(false));
  });
}

export function launch(command, args, options = {}) {
  const child = spawn(command, args, options);
  const closed = once(child, 'close');
  const process = {
    child,
    stdout: '',
    stderr: '',
    exited: closed.then(([code]) => code),
    kill(signal = 'SIGKILL') {
      child.kill(signal as NodeJS.Signals);
      return process.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      process[stream] += text;
    });
  }
  onTestFinished(async () => void (await process.kill()));
  return process;
}

export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

/** Polls fall on multiples of their interval. With this one, of an hour or a little more, none is due for 20 minutes. */
export const RARELY = `${range(3600, 7200).find((seconds) => (Date.now() / 1000) % seconds < seconds - 1200)}s`;
