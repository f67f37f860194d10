import type { Handler } from './command.js';

export const statistics: Handler<'statistics'> = (_request, { registry, buses }) => ({
  sensors: buses.flatMap(({ bus }) =>
    registry.onBus(bus.id).map(({ id, address, behaviour, groups, currentMa }) => ({
      sensor: id,
      commands: 0,
      retries: 0,
      ...bus.traffic.byAddress.get(address),
      crc: behaviour.crcWorks,
      measureMs: behaviour.timing
        ? Math.round((behaviour.timing.startMs + behaviour.timing.finishMs) * groups.length)
        : null,
      currentMa,
    })),
  ),
});
