import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { SimulatedBus, serveTcp } from '../../gateway/simulator/index.js';
import { acclima } from './talk.js';

it('answers on TCP, and says when its port is taken', async () => {
  const bus = new SimulatedBus({ pace: 'instant' });
  bus.add(acclima());
  const { port, close } = await serveTcp(bus, { mode: 'adapter', port: 0 });
  onTestFinished(close);
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.write('0!');
  expect(String(await once(socket, 'data'))).toBe('0\r\n');
  await expect(serveTcp(bus, { mode: 'adapter', port })).rejects.toThrow('Choose another');
});
