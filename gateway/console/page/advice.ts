import { dayText, roughly } from './format.js';
import type { IconName } from './icons.js';
import type { Gateway } from './model.js';
import type { Tone } from './parts.js';

/** What to do about a zone, in one sentence, and a second on how sure that is. */
export interface Advice {
  headline: string;
  detail: string;
  tone: Tone;
  icon: IconName;
}

export function adviceFor(gateway: Gateway, zone: string): Advice {
  const { nowMs, units } = gateway;
  const state = gateway.currentZone(zone);
  if (!state) {
    const reasons = gateway.online && gateway.zones.get(zone)?.state?.reasons.join(' ');
    return {
      headline: 'Not known',
      detail: reasons || 'There are no current readings.',
      tone: 'warn',
      icon: 'question',
    };
  }
  const { needsWater, trend, forecast, depletionMm, fieldCapacityMm, refillPointMm } = state;
  const lacks = depletionMm
    ? `${roughly(depletionMm, units)} would fill it to field capacity.`
    : 'It is full.';
  if (trend === 'wetting' && !needsWater)
    return { headline: 'Water is arriving', detail: lacks, tone: 'water', icon: 'drop' };
  if (needsWater)
    return {
      headline: `Water now: about ${roughly(depletionMm ?? 0, units)}`,
      detail: `That fills it to field capacity.${trend === 'wetting' ? ' Some water is arriving.' : ''}`,
      tone: 'water',
      icon: 'drop',
    };
  if (!forecast)
    return {
      headline: 'No water needed now',
      detail: 'A forecast needs a day of readings.',
      tone: 'good',
      icon: 'check',
    };
  const { refillAt, refillEarliest, refillLatest } = forecast;
  const [day, earliest, latest] = [refillAt, refillEarliest, refillLatest].map(
    (time) => time && dayText(time, nowMs),
  );
  if (!day) {
    const detail = earliest ? `At the earliest ${earliest}, if no rain comes.` : 'Even if no rain comes.';
    return { headline: 'No water needed for ten days', detail, tone: 'good', icon: 'check' };
  }
  const range =
    earliest === latest ? '' : `: at the earliest ${earliest}${latest ? `, at the latest ${latest}` : ''}`;
  return {
    headline: `Water ${day}: about ${roughly((fieldCapacityMm ?? 0) - (refillPointMm ?? 0), units)}`,
    detail: `If no rain comes${range}.`,
    tone: /^to/.test(day) ? 'water' : 'good',
    icon: 'calendar',
  };
}
