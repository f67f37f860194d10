import { expect, it } from 'vitest';
import { AcclimaSensor, fieldSoil } from '../../gateway/simulator/index.js';
import { probe, rig, SOIL } from '../support/rig.js';

const codes = (readings) => readings.map(({ flags }) => flags.map(({ code }) => code).join());

async function flagsOf(rows, minutes = 1) {
  const sensor = probe('0', { faults: { values: rows[0] } });
  const test = await rig({ sensors: [sensor], bus: { interval: `${minutes}m`, scan: '0' } });
  await test.advance(30_000);
  for (const values of rows.slice(1)) {
    sensor.faults.values = values;
    await test.advance(minutes * 60_000);
  }
  expect(test.readings.map(({ raw }) => raw)).toEqual(rows);
  return codes(test.readings);
}

it('raises nothing for real rows in soil and water, rising as sharply as an irrigation', async () => {
  const rows = [SOIL, SOIL, '+29.0+25.5+15.9+54+362', '+43.5+25.4+27.3+146+500', '+84.5+25.5+62.8+210+271'];
  expect(await flagsOf(rows)).toEqual(['', '', '', '', '']);
});

it.each([
  ['a probe in air', ['+0.0+25.1+1.0+0+0'], ['in-air']],
  ['frozen soil', ['+8.1-3.4+4.9+12+0'], ['frozen']],
  ['a drop in water, and not the way back', [SOIL, '+4.2+25.5+3.5+44+392', SOIL], ['', 'spike', '']],
  ['a leap in temperature, and not the way back', [SOIL, '+24.2+55.5+13.0+44+392', SOIL], ['', 'spike', '']],
  ['a new level only once', [SOIL, '+9.2+25.5+5.5+4+392', '+9.2+25.5+5.5+4+392'], ['', 'spike', '']],
])('flags %s', async (_what, rows, expected) => expect(await flagsOf(rows)).toEqual(expected));

it('flags water that halves between hourly readings, and not soil that drains', async () => {
  const rows = [38, 26, 24, 3, 24].map((vwc) => `+${vwc}.0+25.5+13.0+44+392`);
  expect(await flagsOf(rows, 60)).toEqual(['', '', '', 'spike', '']);
});

it('leaves a flagged value out of a trend, and keeps the others of its reading', async () => {
  const test = await rig({ sensors: [probe('0', { faults: { values: '+8.1-3.4+4.9+12+0' } })] });
  await test.advance(30_000);
  const { fields } = (await test.ask('trend', { address: 0 })).data;
  expect([fields.vwc.mean, fields.temperature.mean]).toEqual([[null], [-3.4]]);
});

it('flags a probe that repeats itself for two days, and not one in living soil', async () => {
  const living = new AcclimaSensor({ address: '1', soil: fieldSoil({ depthCm: 10, cycleMs: 86_400_000 }) });
  const test = await rig({
    sensors: [probe('0'), living],
    bus: { interval: '1h', scan: 'none', sensors: [{ address: '0' }, { address: '1' }] },
  });
  await test.advance(50.5 * 3_600_000);
  const at = (address) => codes(test.readings.filter((reading) => reading.address === address));
  expect(at('0').join('|')).toMatch(/^\|{48,49}stuck(\|stuck)+$/);
  expect(new Set(at('1'))).toEqual(new Set(['']));
});
