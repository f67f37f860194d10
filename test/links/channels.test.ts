import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serialChannel } from '../../gateway/links/serial-channel.js';
import { tcpChannel } from '../../gateway/links/tcp-channel.js';
import { until } from '../support/basics.js';
import { serialPair } from '../support/program.js';
import { lacks } from '../support/tools.js';

async function opened(open) {
  const losses = [];
  const channel = await open({ data() {}, lost: ({ message }) => losses.push(message) });
  onTestFinished(() => channel.close());
  return { channel, losses };
}

// A command can meet the loss before the channel's own watch does.
describe.skipIf(lacks('socat'))('an unplugged port is named, with the cure', () => {
  it.each([
    ['write', Uint8Array.of(48)],
    ['drain', undefined],
    ['setBaudRate', 600],
    ['setBreak', true],
  ])('by %s', async (operation, argument) => {
    const { host, socat } = await serialPair();
    const { channel, losses } = await opened(serialChannel(host, 9600));
    await socat.kill();
    const wentAway = new RegExp(`^${host} went away \\(.+\\)\\. Check the cable\\.$`);
    await expect(channel[operation](argument)).rejects.toThrow(wentAway);
    expect(await until(() => losses[0])).toMatch(wentAway);
  });
});

it('a connection that has ended is named, with the cure, also by a write', async () => {
  const server = createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  const { channel, losses } = await opened(tcpChannel('127.0.0.1', port));
  const ended = new RegExp(`^The connection to 127.0.0.1:${port} ended \\(.+\\)\\. Check the network`);
  expect(await until(() => losses[0])).toMatch(ended);
  await expect(channel.write(Uint8Array.of(48))).rejects.toThrow(ended);
});
