import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { AcclimaSensor } from '../../gateway/simulator/index.js';
import { openDatabaseToRead } from '../../gateway/store/database.js';
import { ReadingReader } from '../../gateway/store/reading-reader.js';
import { range, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { runGateway, tcpBus, writeConfig } from '../support/program.js';
import { proxy } from '../support/proxy.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

it.skipIf(lacks('mosquitto'))(
  'every committed reading arrives, through silent network cuts and kill -9',
  async () => {
    const broker = await mosquitto();
    const network = await proxy(broker.port);
    const listener = await subscriber(broker.url);
    const { link } = await tcpBus(
      range(0, 9).map((address) => new AcclimaSensor({ address: String(address), serial: `9${address}` })),
    );
    const config = writeConfig({
      buses: [{ link, interval: '1s', scan: '0-9' }],
      uplinks: [{ id: 'up', type: 'mqtt', url: `mqtt://127.0.0.1:${network.port}`, keepAlive: '2s' }],
    });
    const committed = () => {
      const db = openDatabaseToRead(join(dirname(config), 'data'));
      const readings = new ReadingReader(db).after(0, 1e6);
      db.close();
      return readings;
    };
    const commits = (count) => {
      const target = committed().length + count;
      return until(() => committed().length >= target);
    };

    for (const cut of [true, false, true, true]) {
      const gateway = await runGateway(config);
      await commits(13);
      if (cut) network.cut();
      await commits(24);
      await gateway.kill('SIGKILL');
      network.mend();
    }
    await listener.next('test/status', (status) => status === 'offline');
    await runGateway(config);
    await commits(5);

    const stored = committed();
    await listener.next('/reading', ({ seq }) => seq === stored.length);
    expect(stored.map(({ seq }) => seq)).toEqual(range(1, stored.length));
    const received = listener.all('/reading').filter(({ seq }) => seq <= stored.length);
    expect([...new Set(received.map(({ seq }) => seq))]).toEqual(range(1, stored.length));
    for (const reading of received) expect(reading).toEqual(stored[reading.seq - 1]);
    const states = listener
      .all('/state')
      .map(({ seq, sensor }) => [seq, sensor])
      .filter(([, sensor]) => sensor.endsWith('-90'));
    expect(states).toEqual(states.toSorted(([a], [b]) => a - b));
    await until(() => listener.last('test/status') === 'online');
  },
);
