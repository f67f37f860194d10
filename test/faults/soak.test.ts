import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import mqtt from 'mqtt';
import { expect, it, onTestFailed, onTestFinished } from 'vitest';
import { ADDRESSES } from '../../gateway/sdi12/address.js';
import { AcclimaSensor } from '../../gateway/simulator/index.js';
import { below, seededRandom } from '../../gateway/simulator/random.js';
import { openDatabaseToRead } from '../../gateway/store/database.js';
import { Documents } from '../../gateway/store/documents.js';
import { GAPS, ReadingReader } from '../../gateway/store/reading-reader.js';
import { covers, withRanges } from '../../gateway/support/ranges.js';
import { freePort, range, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { runGateway, tcpBus, writeConfig } from '../support/program.js';
import { proxy } from '../support/proxy.js';
import { lacks } from '../support/tools.js';

// Short by default. Long: SOAK_KILLS=200 SOAK_READINGS=100000 npm run soak
const KILLS = Number(process.env.SOAK_KILLS ?? 8);
const READINGS = Number(process.env.SOAK_READINGS ?? 600);
const SEED = Number(process.env.SOAK_SEED ?? 1);
const [BUSES, PROBES] = READINGS > 50_000 ? [12, 30] : [3, 15];
const FIRST_SERIAL = 100_000;

async function commanderOn(port) {
  const client = await mqtt.connectAsync(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 0 }, false);
  await client.on('error', () => {}).subscribeAsync('sdi12/test/replies/#', { qos: 1 });
  return client;
}

it.skipIf(lacks('mosquitto'))(
  'under every kind of fault: no wrong value, no committed reading lost, one final reply a command',
  async () => {
    const [random, soilRandom] = [seededRandom(SEED), seededRandom(SEED + 1)];
    const pick = (items) => items[below(random, items.length)];
    // Each probe has soil of its own, at least 1 point or 1 °C from any other's. It wavers, so that a stale
    // value cannot pass for a right one, and so that some readings have their serial checked and some not.
    let made = 0;
    const newProbe = (address) => {
      const [vwc, temperatureC] = [8 + 2 * (made % 25), 1 + 2 * Math.floor(made / 25)];
      const soil = () => ({
        vwc: vwc + 0.7 * soilRandom(),
        temperatureC: temperatureC + 0.5 * soilRandom(),
        poreEc: 3000 + 1000 * soilRandom(),
      });
      return new AcclimaSensor({ address, serial: String(FIRST_SERIAL + made++), soil });
    };
    const truth = new Map();
    const wires = [];
    for (const seed of range(1, BUSES)) {
      const wire = await tcpBus(ADDRESSES.slice(0, PROBES).map(newProbe), { seed });
      wire.bus.onMeasurement = ({ serial, values, wallMs }) =>
        truth.set(`${serial} ${values}`, [...(truth.get(`${serial} ${values}`) ?? []), wallMs]);
      wires.push(wire);
    }
    const broker = await mosquitto();
    const network = await proxy(broker.port);
    const ownPort = await freePort();
    const config = writeConfig({
      broker: { port: ownPort },
      buses: wires.map(({ link }, index) => ({
        id: `b${index}`,
        link,
        interval: '1s',
        scan: 'none',
        sensors: ADDRESSES.slice(0, PROBES).map((address) => ({ address })),
      })),
      uplinks: [{ id: 'up', type: 'mqtt', url: `mqtt://127.0.0.1:${network.port}`, keepAlive: '1s' }],
    });

    const received = new Map();
    const wrong = [];
    let [marksSent, lastMark] = [0, ''];
    /** A correction of the clock changes these two, and nothing else may differ. */
    const lasting = ({ time: _time, flags, ...reading }) =>
      JSON.stringify({ ...reading, flags: flags.filter(({ code }) => !code.startsWith('clock-')) });
    const take = (topic, payload) => {
      if (topic === 'sync') {
        lastMark = String(payload);
        return;
      }
      const reading = JSON.parse(payload);
      const numbers = reading.raw.match(/[+-][\d.]+/g).map(Number);
      if (
        !truth.has(`${reading.serial} ${reading.raw}`) ||
        Object.values(reading.values).join() !== numbers.join()
      )
        wrong.push(reading);
      if ((received.get(reading.seq) ?? lasting(reading)) !== lasting(reading))
        wrong.push({ ...reading, repeatDiffers: true });
      if (topic.endsWith('/reading')) received.set(reading.seq, lasting(reading));
    };
    const listen = async () => {
      const client = await mqtt.connectAsync(broker.url, { reconnectPeriod: 0, keepalive: 0 });
      await client
        .on('message', take)
        .subscribeAsync(['sdi12/+/sensors/+/reading', 'sdi12/+/sensors/+/state', 'sync'], { qos: 1 });
      return client;
    };
    let listener = await listen();
    onTestFinished(() => void listener.end(true));
    const withStore = (read) => {
      let db;
      try {
        db = openDatabaseToRead(join(dirname(config), 'data'));
        return read(db);
      } catch {
        // It is damaged, or being rescued.
        return undefined;
      } finally {
        db?.close();
      }
    };
    const committed = () => withStore((db) => db.prepare('SELECT max(seq) FROM readings').pluck().get()) ?? 0;

    const tally = {};
    const faults = {
      noise: ({ bus }) => Object.assign(bus, { noise: bus.noise ? 0 : 0.1 }),
      deadSensor: ({ bus }) => {
        for (const { faults: each } of bus.sensors) each.dead = false;
        pick(bus.sensors).faults.dead = true;
      },
      unplug: ({ bus }) => {
        bus.unplug();
        setTimeout(() => bus.plug(), 300);
      },
      halfOpen: () => {
        network.cut();
        network.mend();
      },
      clockStep: (_wire, gateway) => gateway.child.kill('SIGUSR2'),
      async brokerRestart() {
        // What the broker has acknowledged is its own to lose, so the subscriber is let catch up first.
        network.cut();
        const mark = String(++marksSent);
        await listener.publishAsync('sync', mark, { qos: 1 });
        await until(
          () => lastMark === mark,
          () => `the subscriber, connected: ${listener.connected}`,
        );
        await broker.stop();
        await broker.start();
        listener = await listen();
        network.mend();
      },
    };
    /** In turn, a probe is replaced, or two trade addresses. */
    const exchangeProbes = (turn) => {
      const { bus } = pick(wires);
      const [first, second] = [pick(bus.sensors), pick(bus.sensors)];
      if (turn % 2) bus.sensors[bus.sensors.indexOf(first)] = newProbe(first.address);
      else [first.address, second.address] = [second.address, first.address];
    };
    /** Each seq that was ever committed, and those that were still unsent when a bit was flipped. */
    const [everStored, exposed] = [new Set(), new Set()];
    const flips = [];
    function flipBit(life) {
      for (const seq of everStored) if (!received.has(seq)) exposed.add(seq);
      const path = pick(
        ['db', 'db', 'db-wal', 'db-wal', 'seq', 'clock']
          .map((ending) => join(dirname(config), 'data', `gateway.${ending}`))
          .filter(existsSync),
      );
      const bytes = readFileSync(path);
      if (bytes.length === 0) return;
      const [at, bit] = [below(random, bytes.length), below(random, 8)];
      bytes[at] ^= 1 << bit;
      writeFileSync(path, bytes);
      flips.push(`after life ${life} and seq ${seenUpTo}: bit ${bit} of byte ${at} in ${basename(path)}`);
    }
    let [damageReports, seenUpTo] = [0, 0];
    const finals = new Map();
    const start = (offsetMs) =>
      runGateway(config, {
        env: {
          ...process.env,
          CLOCK_OFFSET_MS: offsetMs,
          NODE_OPTIONS: `--require ${resolve('test/support/clock-steps.cjs')}`,
        },
      });

    for (const life of range(1, KILLS)) {
      const gateway = await start(pick([0, 0, -86_400_000, 7_200_000]));
      // Damage that is found makes the gateway start again, which ends the commander's connection.
      const restarted = () => gateway.stderr.split('runs as').length > 2;
      const commander = await until(() => commanderOn(ownPort).catch(() => undefined), 'its broker');
      commander.on('message', (_topic, payload) => {
        const { id, status } = JSON.parse(payload);
        if (status !== 'progress' && finals.has(id)) finals.set(id, finals.get(id) + 1);
      });
      const ids = ['measure', 'verify', 'identify'].map((name) => {
        finals.set(`${name}-${life}`, 0);
        const bus = below(random, BUSES);
        // A new probe waits for a search of every bus, which on noisy ones outlasts a life. Few commands wait for that.
        const { address } = pick(
          wires[bus].bus.sensors.filter(
            ({ serial }) => life % 8 === 0 || serial < FIRST_SERIAL + BUSES * PROBES,
          ),
        );
        commander.publish(
          `sdi12/test/commands/${name}`,
          JSON.stringify({ id: `${name}-${life}`, bus: `b${bus}`, address }),
        );
        return `${name}-${life}`;
      });
      const names = Object.keys(faults);
      for (const name of [names[life % names.length], pick(names.slice(0, -1))]) {
        await delay(300 * random());
        await faults[name](pick(wires), gateway);
        tally[name] = (tally[name] ?? 0) + 1;
      }
      exchangeProbes(life);
      const swappedAt = committed();
      await until(() => committed() > swappedAt + BUSES * PROBES);
      await until(
        () =>
          (restarted() || ids.every((id) => finals.get(id) > 0)) && truth.size >= (READINGS * life) / KILLS,
        () =>
          `life ${life}, ${truth.size} measurements, replies ${ids.map((id) => finals.get(id))}, connected ${commander.connected}: ${gateway.stderr.slice(-2000)}`,
      );
      await delay(100 * random());
      expect(gateway.stderr).not.toMatch(/Unexpected|payload-invalid/);
      expect(gateway.child.exitCode).toBeNull();
      await gateway.kill('SIGKILL');
      for (const seq of withStore((db) =>
        db.prepare('SELECT seq FROM readings WHERE seq > ?').pluck().all(seenUpTo),
      ) ?? []) {
        everStored.add(seq);
        seenUpTo = seq;
      }
      if (restarted()) for (const id of ids) finals.delete(id);
      commander.end(true);
      exchangeProbes(life + 1);
      damageReports += gateway.stderr.split('store-damaged').length - 1;
      if (life % 4 === 2) flipBit(life);
    }

    const last = await start(0);
    await until(() => [...received.keys()].some((seq) => seq > seenUpTo), 'the backlog to drain', 300_000);
    await last.kill('SIGTERM');
    damageReports += last.stderr.split('store-damaged').length - 1;
    const db = openDatabaseToRead(join(dirname(config), 'data'));
    const stored = [...new ReadingReader(db, { onBadRow() {} }).batches({})].flat();
    const [damage, gaps, cursor] = ['damage', GAPS, 'cursor/up'].map((name) =>
      new Documents(db).named(name).read(),
    );
    db.close();
    const lost = [...everStored].filter((seq) => !received.has(seq));
    console.log(
      `Soak, seed ${SEED}: ${truth.size} measurements, ${everStored.size} readings, ${lost.length} lost to ${flips.length} flipped bits, ${cursor.dropped} counted as dropped, ${damageReports} reports of damage, ${KILLS} kills, ${2 * KILLS} swaps, ${finals.size} commands, faults ${JSON.stringify(tally)}`,
    );
    // A long run cannot be repeated, so a failure says all that it can.
    onTestFailed(() => console.log(`Flipped:\n${flips.join('\n')}`));
    const expectNone = (readings, what) => {
      const seqs = withRanges(
        [],
        readings.map(({ seq }) => [seq, seq]),
      );
      expect.soft(readings.slice(0, 3), `${what}: ${JSON.stringify(seqs.slice(0, 20))}`).toEqual([]);
    };
    const isReported = (seq) =>
      damageReports > 0 && [damage?.readings, gaps].some((seqs = []) => covers(seqs, seq));
    const isOnTime = ({ serial, raw, time }) =>
      truth.get(`${serial} ${raw}`)?.some((wallMs) => Math.abs(wallMs - Date.parse(time)) < 3000);
    expectNone(
      lost.filter((seq) => !exposed.has(seq) || !isReported(seq)).map((seq) => ({ seq })),
      'lost with no cause on record',
    );
    expect.soft(cursor.dropped).toBeGreaterThanOrEqual(lost.length);
    expect.soft(stored.length).toBeGreaterThan(READINGS / 2);
    expectNone(
      stored.filter((reading) => !isOnTime(reading)),
      'stored with a wrong time',
    );
    expectNone(
      stored.filter((reading) => (received.get(reading.seq) ?? lasting(reading)) !== lasting(reading)),
      'stored otherwise than sent',
    );
    expectNone(wrong, 'sent with a wrong value');
    expect.soft([...finals].filter(([, count]) => count !== 1)).toEqual([]);
  },
  KILLS * 30_000 + 300_000,
);
