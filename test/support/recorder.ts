import { onTestFinished } from 'vitest';
import { Bus } from '../../gateway/bus/bus.js';
import { Link } from '../../gateway/links/link.js';
import { linkSettings } from '../../gateway/links/settings.js';
import { SimulatedBus, VirtualClock } from '../../gateway/simulator/index.js';

/** A bus with no gateway around it, in virtual time. `open` replaces the simulator with a script. */
export async function bareBus({
  sensors = [],
  mode = 'uart',
  link = {},
  adapter = {},
  open = undefined,
} = {}) {
  const clock = new VirtualClock();
  const wire = new SimulatedBus({ clock, seed: 1 });
  for (const sensor of sensors) wire.add(sensor);
  const settings = linkSettings({ type: mode, path: 'simulated', startupDelay: '0s', ...link });
  const bus = new Bus(
    'main',
    new Link(open?.(clock) ?? wire.connect({ mode, ...adapter }), settings, clock),
    clock,
  );
  const stop = new AbortController();
  void bus.link.run(stop.signal);
  onTestFinished(() => stop.abort());
  await clock.advance(1);
  return { clock, wire, bus, run: (job) => clock.run(bus.run('command', job)) };
}

/** An adapter that answers from a script: `answer(command, say)` may call `say(text, afterMs)`. */
export const scripted = (answer) => (clock) => async (listener) => ({
  async write(bytes) {
    const say = (text, afterMs = 50) =>
      clock.after(afterMs, () => listener.data(Buffer.from(text, 'latin1')));
    answer(Buffer.from(bytes).toString('latin1'), say);
  },
  async close() {},
});
