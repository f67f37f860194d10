import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fieldSoil } from '../../gateway/simulator/index.js';
import { range, tempFolder } from '../support/basics.js';
import { cliResult } from '../support/program.js';
import { START_MS } from '../support/store.js';
import { percentile, report } from './measuring.js';

const DEPTHS = [10, 20, 30, 50, 80];

async function replayMs(years) {
  const soils = DEPTHS.map((depthCm) => fieldSoil({ depthCm }));
  const rows = range(1, 8760 * years).map((hour) => {
    const ms = START_MS + hour * 3_600_000;
    return [new Date(ms).toISOString(), ...soils.map((soil) => soil(ms).vwc.toFixed(2))];
  });
  const path = join(tempFolder(), 'season.csv');
  writeFileSync(path, [['time', ...DEPTHS.map((depth) => `vwc_${depth}cm`)], ...rows].join('\n'));
  const times = [];
  for (const _ of range(1, 3)) {
    const startMs = performance.now();
    expect((await cliResult(['replay', path, '--field-capacity', '32%', '--refill-point', '22%'])).code).toBe(
      0,
    );
    times.push(performance.now() - startMs);
  }
  return percentile(times, 0.5).toFixed(0);
}

it('replay', async () => {
  report(
    'Replaying a year of five depths, hourly',
    `${await replayMs(1)} ms`,
    `four years: ${await replayMs(4)} ms`,
  );
});
