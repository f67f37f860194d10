import type { ZoneConfig } from '../../schemas/zones.js';
import { probesOf } from '../../schemas/zones.js';
import { splitKey } from '../profiles/quantities.js';
import { durationMs, lengthCm, percent } from '../support/quantity.js';
import type { Problem } from '../support/validate.js';
import { atLeast, problem, repeats } from './problems.js';

export function checkZones(zones: ZoneConfig[]): Problem[] {
  return [
    ...repeats(
      zones.map(({ id }, at) => [`zones.${at}.id`, id]),
      'is the id of another zone. Give each an id of its own.',
    ),
    ...zones.flatMap((zone, at) => checkZone(`zones.${at}`, zone)),
  ];
}

export function checkZone(path: string, zone: ZoneConfig): Problem[] {
  const probes = probesOf(zone).map((probe, at) => [`${path}.probes.${at}`, probe] as const);
  const problems = [
    ...checkLevels(path, zone),
    ...atLeast([`${path}.rootDepth`, zone.rootDepth], lengthCm, '1cm'),
    ...atLeast([`${path}.trendWindow`, zone.trendWindow], durationMs, '10s'),
    ...repeats(
      probes.map(([at, { sensor, field = 'vwc' }]) => [at, `${sensor} ${field}`]),
      'is listed twice. Keep one.',
    ),
  ];
  if (percent(zone.hysteresis ?? '0%') > 100)
    problems.push(problem(`${path}.hysteresis`, 'must be at most 100%.'));
  for (const [at, probe] of probes) {
    if (probe.fieldCapacity || probe.refillPoint) problems.push(...checkLevels(at, { ...zone, ...probe }));
    if (splitKey(probe.field ?? 'vwc')[0] !== 'vwc')
      problems.push(problem(`${at}.field`, 'must be a water content: vwc, or vwc_1, vwc_2 and so on.'));
  }
  return problems;
}

/** A released file may hold such a refill point, so there it is only warned of. */
export function checkRefillPoint(refillPoint: string): Problem[] {
  return percent(refillPoint) > 1
    ? []
    : [problem('refillPoint', 'must be above 1%, or the zone never asks for water. 0.22 m³/m³ is 22%.')];
}

export function checkLevels(
  path: string,
  { fieldCapacity, refillPoint }: Pick<ZoneConfig, 'fieldCapacity' | 'refillPoint'>,
): Problem[] {
  const [full, refill] = [percent(fieldCapacity), percent(refillPoint)];
  if (full <= 1 || full > 100)
    return [problem(`${path}.fieldCapacity`, 'must be above 1% and at most 100%. 0.32 m³/m³ is 32%.')];
  return refill < full
    ? []
    : [problem(`${path}.refillPoint`, 'must be below fieldCapacity. Both are water contents.')];
}
