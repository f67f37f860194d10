import { expect, it } from 'vitest';
import { Outbox } from '../../gateway/mqtt/outbox.js';
import { range } from '../support/basics.js';

const large = (id) => ({ topic: `reply/${id}`, payload: 'x'.repeat(300_000), ifTooLarge: 'too large' });

/** One connection. Its broker acknowledges what `takes` allows, and leaves the rest unanswered. */
async function connection(outbox, takes = (_message) => true) {
  const [taken, refusals, controller] = [[], [], new AbortController()];
  const publish = (message) => new Promise((resolve) => takes(message) && resolve(taken.push(message)));
  const pumping = outbox.pump({ publish }, controller.signal, ({ message }) => refusals.push(message));
  await new Promise(setImmediate);
  controller.abort();
  await pumping.catch(() => {});
  return { taken, refusals };
}

it('answers every request when large replies overflow it', async () => {
  const outbox = new Outbox();
  for (const id of range(1, 60)) outbox.put(large(id));
  const { taken } = await connection(outbox);
  expect(taken.map(({ topic }) => topic)).toEqual(range(1, 60).map((id) => `reply/${id}`));
  expect([taken[0].payload, taken[59].payload.length]).toEqual(['too large', 300_000]);
});

it('gives up a large message that three connections could not carry, and never a small one', async () => {
  const outbox = new Outbox();
  for (const message of [
    large(1),
    { ...large(2), ifTooLarge: undefined },
    { topic: 'event', payload: 'small' },
  ])
    outbox.put(message);
  for (const _ of range(1, 3)) await connection(outbox, () => false);
  const { taken, refusals } = await connection(outbox);
  expect(taken.map(({ payload }) => payload)).toEqual(['too large', 'small']);
  expect(refusals).toEqual([expect.stringMatching(/reply\/2 is too large/)]);
});
