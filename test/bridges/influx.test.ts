import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { answers, freePort, launch, tempFolder, until } from '../support/basics.js';
import { DRY_ZONE, feeding } from '../support/feeding.js';
import { readingAt } from '../support/store.js';
import { lacks, pathOf } from '../support/tools.js';

async function influxd() {
  const [folder, port] = [tempFolder(), await freePort()];
  const settings = `reporting-disabled = true\nreporting-enabled = false\nbind-address = "127.0.0.1:${await freePort()}"
[meta]\ndir = "${folder}/meta"\n[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"
[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:${port}"\n`;
  writeFileSync(join(folder, 'influxdb.conf'), settings);
  launch(pathOf('influxd'), ['-config', join(folder, 'influxdb.conf')]);
  await until(() => answers(port));
  const url = `http://127.0.0.1:${port}`;
  async function query(q) {
    const answer = await fetch(`${url}/query?db=soil&epoch=ms`, {
      method: 'POST',
      body: new URLSearchParams({ q }),
    });
    const { columns, values = [] } = (await answer.json()).results[0].series?.[0] ?? {};
    return values.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));
  }
  return { url, query };
}

it.skipIf(lacks('influxd')).each(['', '&precision=ms'])(
  'InfluxDB (%s) holds each reading once, at its own time, with its tags and flags',
  async (precision) => {
    const { url, query } = await influxd();
    const uplink = { type: 'http', format: 'influx', url: `${url}/write?db=soil${precision}`, maxRate: 50 };
    const vary = (seq) => seq === 3 && { flags: [{ field: 'vwc', code: 'frozen' }] };
    const test = await feeding({ uplink }, {}, 60, { vary, config: DRY_ZONE });
    await until(() => /answers 404/.test(test.health().error));
    await query('CREATE DATABASE soil');
    await until(() => test.readings.length === 1);
    await test.restart();
    await until(() => test.gateway.store.cursor('up').seq === 62);
    expect(await query('SELECT * FROM sdi12')).toHaveLength(62);
    expect(await test.ask('resend', { fromSeq: 1 })).toEqual({
      status: 'ok',
      data: { uplink: 'up', readings: 62 },
    });
    await until(() => test.health().backlog === 0);
    const rows = await query('SELECT * FROM sdi12');
    expect(rows).toHaveLength(62);
    const { time, values } = readingAt(3);
    expect(rows[2]).toEqual({
      ...values,
      time: Date.parse(time),
      gateway: 'test',
      sensor: 'bed',
      seq: 3,
      flags: 'vwc:frozen',
    });
    expect(rows[7]).toMatchObject({ vwc: 24.2, pore_ec: null });
    await until(
      async () =>
        (await query("SELECT needsWater FROM sdi12_zone WHERE zone = 'z'")).at(-1)?.needsWater === 1,
    );
  },
);

it("Telegraf's settings and Grafana's panels fit the readings", () => {
  const settings = readFileSync('deploy/telegraf/telegraf.conf', 'utf8');
  const setting = (name) => JSON.parse(new RegExp(`^ *${name} = (.*)`, 'm').exec(settings)[1]);
  const reading = readingAt(1);
  for (const key of [...setting('tag_keys'), setting('json_time_key')])
    expect(reading[key]).toBeTypeOf('string');
  // Go's pattern, with its own digits: as long as the times that it is to read.
  expect(setting('json_time_format').replace('07:00', '').replace(/\d/g, '0')).toBe(
    reading.time.replace(/\d/g, '0'),
  );
  expect([setting('qos'), setting('persistent_session')]).toEqual([1, true]);
  const queries = JSON.parse(readFileSync('deploy/grafana/soil.json', 'utf8')).panels.flatMap(
    ({ targets = [] }) => targets,
  );
  expect(queries.length).toBeGreaterThan(2);
  for (const { query } of queries) {
    expect(query).toContain(`"${setting('bucket')}"`);
    for (const [, key] of query.matchAll(/"values_(\w+)"/g)) expect(reading.values).toHaveProperty(key);
  }
});
