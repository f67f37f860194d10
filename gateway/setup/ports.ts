import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { UsageError } from '../support/errors.js';
import { isLoopback, listen } from '../support/listen.js';
import { say } from '../support/output.js';

const STABLE_FOLDERS = ['/dev/serial/by-id', '/dev/serial/by-path'];

/** The name of the same port that survives replugging, where the system has one. */
export function stablePath(path: string, folders = STABLE_FOLDERS): string {
  const links = folders
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  return (
    (existsSync(path) &&
      links.find((link) => existsSync(link) && realpathSync(link) === realpathSync(path))) ||
    path
  );
}

export async function choosePort(ask: (question: string) => Promise<string>, yes: boolean): Promise<string> {
  const ports = (await SerialPort.list().catch(() => [])).sort(
    (a, b) => Number(!a.vendorId) - Number(!b.vendorId),
  );
  if (ports.length === 0)
    throw new UsageError('No serial port was found. Plug in the adapter, or name it with --port PATH.');
  for (const [index, { path, manufacturer = '' }] of ports.entries())
    say(`${index + 1}) ${path} ${manufacturer}`);
  const [only, another] = ports.filter(({ vendorId }) => vendorId);
  if (yes && (!only || another))
    throw new UsageError('It is not clear which port has the sensors. Name it with --port PATH.');
  const chosen = yes ? only : ports[Number((await ask('Which port? [1]')) || 1) - 1];
  if (!chosen) throw new UsageError(`Answer with a number from 1 to ${ports.length}, or use --port PATH.`);
  return chosen.path;
}

/** The usual TCP port, or the next free one: a Mosquitto may well run on the same computer. */
export async function freeTcpPort(usual: number): Promise<number> {
  for (let port = usual; port < usual + 20; port++) {
    const server = createServer();
    if (await listen(server, '127.0.0.1', port, '').catch(() => 0))
      return new Promise((resolve) => server.close(() => resolve(port)));
  }
  return usual;
}

/** Where a phone finds a server that listens on `host`. */
export function reachableHost(host: string): string {
  if (host !== '0.0.0.0') return host;
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  return (
    addresses.find(({ family, address }) => family === 'IPv4' && !isLoopback(address))?.address ?? '127.0.0.1'
  );
}
