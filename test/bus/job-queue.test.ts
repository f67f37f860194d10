import { expect, it } from 'vitest';
import { JobQueue } from '../../gateway/bus/job-queue.js';
import { VirtualClock } from '../../gateway/simulator/index.js';

/** Each kind of work queues its next job when the last is done. Returns the first letters in the order run. */
async function order(counts, crowded = false) {
  const clock = new VirtualClock();
  const queue = new JobQueue(clock);
  queue.crowded = crowded;
  let ran = '';
  const work = Object.entries(counts).map(async ([priority, count]) => {
    for (let job = 0; job < count; job++) {
      await queue.run(priority, async () => {
        ran += priority[0];
      });
    }
  });
  await clock.run(Promise.all(work));
  return ran;
}

it('keeps background work out of a round', async () => {
  expect(await order({ background: 2, poll: 3 })).toBe('pppbb');
});

it('gives background work one step between polls when polling fills the bus', async () => {
  expect(await order({ background: 3, poll: 3 }, true)).toBe('pbpbpb');
});

it('lets long work and polls take turns', async () => {
  expect(await order({ long: 3, poll: 3 })).toBe('plplpl');
});

it('gives background work a step now and then during long work', async () => {
  expect(await order({ background: 2, long: 41 })).toMatch(/^l{20}bl{20}bl$/);
});

it('runs commands first, but a flood of them shuts nothing out', async () => {
  expect(await order({ long: 2, poll: 2, command: 5 })).toBe('cpclcpclc');
});

it('withdraws a waiting job on abort', async () => {
  const clock = new VirtualClock();
  const controller = new AbortController();
  let ran = false;
  const job = new JobQueue(clock).run(
    'poll',
    async () => {
      ran = true;
    },
    controller.signal,
  );
  controller.abort(new Error('enough'));
  await expect(job).rejects.toThrow('enough');
  await clock.advance(10);
  expect(ran).toBe(false);
});
