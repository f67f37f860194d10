import type { Channel } from '../../gateway/links/channel.js';
import {
  type AcclimaOptions,
  AcclimaSensor,
  type PortOptions,
  SimulatedBus,
  type SimulatedSensor,
  steadySoil,
  VirtualClock,
} from '../../gateway/simulator/index.js';

interface Talk {
  say(text: string, waitMs?: number): Promise<string>;
  channel: Channel;
  bus: SimulatedBus;
  clock: VirtualClock;
}

/** Raw bytes, with none of the recorder in between. */
export async function talkTo(
  sensor: SimulatedSensor,
  mode: PortOptions['mode'] = 'adapter',
  pace: 'real' | 'instant' = 'real',
): Promise<Talk> {
  const clock = new VirtualClock();
  const bus = new SimulatedBus({ clock, pace });
  bus.add(sensor);
  let heard = '';
  const data = (bytes: Uint8Array): void => {
    heard += Buffer.from(bytes).toString('latin1');
  };
  const channel = await bus.connect({ mode })({ data, lost: () => {} });
  const say = async (text: string, waitMs = 1200): Promise<string> => {
    heard = '';
    await channel.write(Buffer.from(text, 'latin1'));
    await clock.advance(waitMs);
    return heard;
  };
  return { say, channel, bus, clock };
}

export function acclima(options: Partial<AcclimaOptions> = {}): AcclimaSensor {
  return new AcclimaSensor({
    address: '0',
    serial: '20008059',
    soil: steadySoil({ permittivity: 13 }),
    ...options,
  });
}
