import { UsageError } from '../support/errors.js';
import { round } from '../support/quantity.js';
import { type Finding, fail, ok } from './finding.js';

/** Copper at 20 °C. */
const OHM_MM2_PER_M = 0.01724;

export interface Cable {
  lengthCm: number;
  areaMm2: number;
  supplyVolts: number;
}

export function areaMm2(gauge: string): number {
  const [, awg, area] = /^(?:([0-3]?\d) ?(?:awg)?|(\d+(?:\.\d+)?) ?mm[2²])$/i.exec(gauge) ?? [];
  // A lone 1 or 2 is far more likely square millimetres than a cable as thick as a finger.
  if (Number(awg) >= 10) return (Math.PI / 4) * (0.127 * 92 ** ((36 - Number(awg)) / 39)) ** 2;
  if (Number(area) > 0) return Number(area);
  throw new UsageError('--gauge must be an AWG number from 10 up, such as 22, or an area such as 0.5mm2.');
}

/** With every sensor at the far end; the current goes out and comes back. */
export function checkCable(
  subject: string,
  { lengthCm, areaMm2: area, supplyVolts }: Cable,
  currentMa: number,
  minVolts: number,
): Finding {
  const dropVolts = ((OHM_MM2_PER_M * 2 * lengthCm) / 100 / area) * (currentMa / 1000);
  const message = `At ${currentMa} mA the cable loses ${round(dropVolts, 2)} V, which leaves ${round(supplyVolts - dropVolts, 1)} V of ${supplyVolts} V.`;
  if (supplyVolts - dropVolts >= minVolts) return ok(subject, message);
  return fail(
    subject,
    message,
    `Sensors need ${minVolts} V. Use a thicker or shorter cable, raise the supply (16 V at most), or lower any currentBudget.`,
  );
}
