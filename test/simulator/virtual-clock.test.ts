import fc from 'fast-check';
import { expect, it } from 'vitest';
import { VirtualClock } from '../../gateway/simulator/index.js';

it('fires by due time, then by creation, and never a cancelled timer', async () => {
  const plans = fc.array(fc.record({ delayMs: fc.nat(20), cancelled: fc.boolean() }), { size: 'medium' });
  await fc.assert(
    fc.asyncProperty(plans, async (plan) => {
      const clock = new VirtualClock();
      const fired: number[] = [];
      const timers = plan.map((each, id) => ({
        ...each,
        id,
        cancel: clock.after(each.delayMs, () => fired.push(id)),
      }));
      // Twice, since a second cancel must do nothing.
      for (const timer of [...timers, ...timers]) if (timer.cancelled) timer.cancel();
      await clock.advance(20);
      const kept = timers.filter(({ cancelled }) => !cancelled).sort((a, b) => a.delayMs - b.delayMs);
      expect(fired).toEqual(kept.map(({ id }) => id));
    }),
    { seed: 1 },
  );
});

it('says why a promise cannot settle', async () => {
  const clock = new VirtualClock();
  const never = new Promise(() => {});
  await expect(clock.run(never)).rejects.toThrow('no timer is left');
  clock.after(2 * 86_400_000, () => {});
  await expect(clock.run(never)).rejects.toThrow('virtual day');
});
