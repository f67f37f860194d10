import { isLive } from '../sensors/ids.js';
import { failedWith, GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';
import { storedSensor } from './target.js';

export const replace: Handler<'replace'> = async (request, call) => {
  const { registry, buses, signal } = call;
  // A place that the file names can be filled again after its probe was forgotten or taken elsewhere.
  const empty = registry.byId(String(request.sensor))
    ? undefined
    : registry.site.places.find((place) => isLive(place) && place.id === String(request.sensor));
  const old = empty ? undefined : storedSensor(call, request);
  const newcomer = storedSensor(call, { sensor: request.with });
  const place = old?.place ?? empty;
  if (!place || old === newcomer)
    throw new GatewayError(
      'invalid-request',
      `"with" must be the id of the new probe, not ${newcomer.id} itself.`,
    );
  registry.replace(place, newcomer);
  // An old probe that still answers is a sensor of its own from now on.
  if (old?.status === 'online') {
    const { discovery } = buses.find(({ bus }) => bus.id === old.bus) ?? {};
    await discovery?.examine(old.address, { priority: 'long', signal }).catch((error: unknown) => {
      if (!failedWith(error, 'link-down', 'cancelled', 'expired')) throw error;
    });
  }
  return newcomer.info(call.feed.gatewayId);
};
