import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { below, seededRandom } from '../../gateway/simulator/random.js';
import { isDamage, markDamaged } from '../../gateway/store/damage.js';
import { range } from '../support/basics.js';
import { probe, rig } from '../support/rig.js';
import { afterPowerCut } from '../support/store.js';

const SEEDS = Number(process.env.CARD_SEEDS ?? 2);
const WRONG_BY_MS = [0, 0, -3_600_000, 7_200_000, -86_400_000, -400 * 86_400_000];

it.each(range(1, SEEDS))(
  'under steps of the clock, kills and a worn card, each reading ends with its true time, or is reported lost (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const pick = (items) => items[below(random, items.length)];
    const test = await rig({
      sensors: ['0', '1', '2', '3'].map((address) => probe(address)),
      bus: { interval: '5s', verifyInterval: 'never' },
    });
    const dataDir = join(test.folder, 'data');
    let wrongByMs = 0;
    const truth = new Map();
    const spoilt = [];
    const noteTruth = () => {
      for (const { seq, time } of test.readings.splice(0)) truth.set(seq, Date.parse(time) - wrongByMs);
    };
    const setClock = (ms) => {
      noteTruth();
      test.clock.stepWall(ms - wrongByMs);
      wrongByMs = ms;
    };
    const spoil = () => {
      const name = pick(['gateway.db', 'gateway.db-wal', 'gateway.db-wal', 'gateway.seq', 'gateway.clock']);
      const path = join(dataDir, name);
      const bytes = existsSync(path) ? readFileSync(path) : [];
      if (bytes.length === 0) return;
      const at = below(random, bytes.length);
      const isSector = name.endsWith('wal') && random() < 0.5;
      if (isSector) bytes.fill(0xff, at - (at % 512), Math.min(bytes.length, at - (at % 512) + 512));
      else bytes[at] ^= 1 << below(random, 8);
      writeFileSync(path, bytes);
      spoilt.push(`${isSector ? 'the sector' : 'a bit'} at ${at} of ${name}`);
    };
    /** As `run` does, which starts again after damage. */
    const startAndRead = async () => {
      for (const _try of range(1, 3)) {
        try {
          await test.start();
          return [...test.gateway.store.reader.batches({})].flat();
        } catch (error) {
          if (!isDamage(error)) throw error;
          await test.stop();
          markDamaged(dataDir);
        }
      }
      throw new Error('It does not start.');
    };

    await test.advance(900_000);
    for (const life of range(1, 15)) {
      await test.advance(20_000 * random());
      setClock(pick(WRONG_BY_MS));
      test.gateway.store.reader.lastTimeMs();
      // The kill comes while the correction is being written.
      await test.advance(60 * random());
      noteTruth();
      const left = afterPowerCut(dataDir);
      await test.stop();
      test.readings.length = 0;
      rmSync(dataDir, { recursive: true });
      renameSync(left, dataDir);
      spoil();
      setClock(life % 3 ? pick(WRONG_BY_MS) : 0);
      const stored = await startAndRead();
      if (wrongByMs !== 0) continue;
      noteTruth();
      const where = `life ${life}, after ${spoilt.join(', ')}`;
      const offTime = stored.filter(({ seq, time }) => !(Math.abs(Date.parse(time) - truth.get(seq)) < 2000));
      expect(offTime.slice(0, 2), where).toEqual([]);
      if (stored.length < truth.size) expect(test.gateway.store.health().warning, where).toBeDefined();
    }
  },
  120_000,
);
