import { completeConfig } from '../config/load.js';
import { AcclimaSensor, fieldSoil, SimulatedBus } from '../simulator/index.js';
import { print } from './output.js';
import { runUntilStopped } from './run.js';

export interface DemoOptions {
  dataDir: string;
  brokerPort: number;
}

const DEPTHS_CM = [10, 30, 50];

/** The real gateway on a simulated bus. */
export function demo(options: DemoOptions): Promise<void> {
  const bus = new SimulatedBus({});
  const sensors = DEPTHS_CM.map((depthCm, index) => {
    const address = String(index + 1);
    bus.add(new AcclimaSensor({ address, serial: `2000800${address}`, soil: fieldSoil({ depthCm }) }));
    return { address, name: `bed-1-${depthCm}cm`, depth: `${depthCm}cm` };
  });
  const config = completeConfig(
    {
      id: 'demo',
      dataDir: options.dataDir,
      broker: { port: options.brokerPort },
      buses: [
        { link: { type: 'adapter', path: 'the simulator', startupDelay: '0s' }, interval: '10s', sensors },
      ],
    },
    process.cwd(),
  );
  return runUntilStopped(config, { simulate: () => bus.connect({ mode: 'adapter' }) }, (gateway) => {
    print(`Simulated readings: mosquitto_sub -p ${gateway.broker?.port} -t 'sdi12/#' -v`);
    gateway.pipeline.readings$.subscribe(({ sensor, values }) =>
      print(`${sensor} ${JSON.stringify(values)}`),
    );
  });
}
