import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { pruneStep } from '../../gateway/store/retention.js';
import { systemClock } from '../../gateway/support/clock.js';
import { until } from '../support/basics.js';
import { certs, feeding } from '../support/feeding.js';
import { httpPlatform, thingsBoard } from '../support/platforms.js';
import { openStore } from '../support/store.js';
import { lacks } from '../support/tools.js';

const QUOTA_EXCEEDED = 151;
/** Five sensors in turn, each with a `vwc` of its own. */
const vary = (seq) => ({ sensor: seq % 5 ? `p${seq % 5}` : 'bed', values: { vwc: seq % 5 } });

describe.skipIf(lacks('openssl'))('one sensor that a platform turns down', () => {
  const datastreams = Object.fromEntries(['bed', 'p1', 'p2', 'p3', 'p4'].map((id) => [id, { vwc: '7' }]));
  it.each([
    [
      'a plan with too few devices',
      (refuses) => thingsBoard(certs(), (rows) => (refuses(rows) ? QUOTA_EXCEEDED : 0)),
      {},
    ],
    [
      'a wrong datastream id',
      (refuses) => httpPlatform(certs(), 'sensorthings', (rows) => refuses(rows) && { status: 404 }),
      { datastreams },
    ],
  ])(
    '%s: it is named and waits, through a restart, while the others go on',
    async (_cause, serve, changes) => {
      let isMended = false;
      const platform = await serve((rows) => !isMended && rows.some(({ values }) => values.vwc === 3));
      const test = await feeding(platform, changes, 60, { vary });
      await until(() => platform.held.size === 49 && test.health().backlog === 12);
      expect(test.health()).toMatchObject({
        state: 'up',
        warning: expect.stringMatching(/readings of p3 wait/),
      });
      expect(test.events('readings-held')).toMatchObject([{ sensor: 'p3', uplink: 'up' }]);
      await test.restart();
      await until(() => platform.held.size === 50 && test.health().backlog === 12);
      expect((await test.ask('resend', { fromSeq: 1, toSeq: 20 })).data.readings).toBe(20);
      await until(() => test.health().backlog === 12 && test.health().state === 'up');
      isMended = true;
      await until(() => platform.held.size === 62 && test.health().backlog === 0 && !test.health().warning);
      expect([test.health().refused, test.health().dropped, platform.broken]).toEqual([0, 0, []]);
    },
  );

  it('is counted as refused, and holds nothing up, where an operator asks for its earlier readings again', async () => {
    let isBroken = false;
    const refuses = (rows) => isBroken && rows.some(({ values }) => values.vwc === 3) && { status: 404 };
    const test = await feeding(await httpPlatform(certs(), 'sensorthings', refuses), { datastreams }, 60, {
      vary,
    });
    await until(() => test.readings.length === 1 && test.health().backlog === 0);
    isBroken = true;
    await test.ask('resend', { fromSeq: 1, toSeq: 20 });
    await until(() => test.health().refused === 4 && test.health().backlog === 0);
    expect(test.health().state).toBe('up');
  });

  it('is a fault of the uplink when it is every sensor that is listed', async () => {
    const test = await feeding(await httpPlatform(certs(), 'sensorthings', () => ({ status: 404 })), {}, 60, {
      vary,
    });
    await until(() => /answers 404/.test(test.health().error) && test.health().backlog === 13);
    expect(test.health().state).toBe('down');
  });
});

it.skipIf(lacks('openssl'))(
  'says to switch on "Is gateway" when ThingsBoard acknowledges nothing',
  async () => {
    const test = await feeding(await thingsBoard(certs(), undefined, { isGateway: false }));
    await until(() => /Is gateway/.test(test.health().error));
    expect(test.health().backlog).toBeGreaterThanOrEqual(60);
  },
);

it.each([
  ['the size limit', { maxBytes: 0, diskFull: false }],
  ['a full disk', { maxBytes: Infinity, diskFull: true }],
])('held readings that %s removes are counted and reported', (_cause, limits) => {
  const { store, add, events, folder } = openStore();
  const db = new Sqlite(join(folder, 'gateway.db'));
  onTestFinished(() => void db.close());
  add(600, vary);
  const cursor = store.cursor('up', 'oldest');
  cursor.confirm(600);
  cursor.hold('p1', { sensor: 'p1', afterSeq: 0, lastSeq: 596, count: 120, reason: '' });
  pruneStep(
    {
      ...store,
      db,
      documents: { flush() {} },
      cursors: new Map([['up', cursor]]),
      report: (event) => events.push(event),
    },
    limits,
  );
  expect(cursor.health(systemClock)).toMatchObject({ dropped: 100, backlog: 20 });
  expect(events).toMatchObject([
    { type: 'readings-dropped', message: expect.stringMatching(/100 readings/) },
  ]);
});
