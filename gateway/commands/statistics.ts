import type { Handler } from './command.js';

export const statistics: Handler<'statistics'> = (_request, { registry, stations }) => ({
  sensors: stations.flatMap(({ bus }) =>
    registry.onBus(bus.id).map(({ id, address, habits, groups, currentMa }) => ({
      sensor: id,
      commands: 0,
      retries: 0,
      ...bus.traffic.byAddress.get(address),
      crc: habits.crcWorks,
      measureMs: habits.timing
        ? Math.round((habits.timing.startMs + habits.timing.finishMs) * groups.length)
        : null,
      currentMa,
    })),
  ),
});
