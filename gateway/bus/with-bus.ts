import { filter, firstValueFrom } from 'rxjs';
import type { LinkConfig } from '../../schemas/config.js';
import { Link } from '../links/link.js';
import { channelFor } from '../links/open-channel.js';
import { linkSettings } from '../links/settings.js';
import { systemClock } from '../support/clock.js';
import { GatewayError } from '../support/errors.js';
import { sharedController } from '../support/signals.js';
import { Bus, DEFAULT_BUS_ID } from './bus.js';

/** Opens a bus with no gateway around it. A link that does not open at the first try is an error. */
export async function withBus<T>(
  config: { id?: string; link: LinkConfig },
  work: (bus: Bus) => Promise<T>,
): Promise<T> {
  const link = new Link(channelFor(config.link), linkSettings(config.link), systemClock);
  const stop = sharedController();
  const closed = link.run(stop.signal);
  try {
    const first = await firstValueFrom(link.state$.pipe(filter(({ state }) => state !== 'opening')));
    if (first.state === 'down') throw new GatewayError('link-down', first.error);
    return await work(new Bus(config.id ?? DEFAULT_BUS_ID, link, systemClock));
  } finally {
    stop.abort();
    await closed;
  }
}
