import type { JSX } from 'preact';
import type { ZoneInfo, ZoneState } from '../../../schemas/zones.js';
import { adviceFor } from './advice.js';
import { dayText, roughly, shown } from './format.js';
import { Icon } from './icons.js';
import { type Gateway, linkTo, zoneName } from './model.js';
import { Values } from './parts.js';

/** Where the two levels sit on the bar, in %, leaving room for a zone that is drier or wetter still. */
const [REFILL_AT, FULL_AT] = [22, 86];

function Tank({ state }: { state: ZoneState }): JSX.Element {
  const [waterMm, fullMm, refillMm] = [
    state.waterMm ?? 0,
    state.fieldCapacityMm ?? 1,
    state.refillPointMm ?? 0,
  ];
  const filled = REFILL_AT + ((FULL_AT - REFILL_AT) * (waterMm - refillMm)) / (fullMm - refillMm);
  return (
    <svg class="tank" role="img">
      <title>{`${state.depletionPercent} % of the water between field capacity and the refill point is used`}</title>
      <rect width="100%" height="14" rx="7" fill="var(--track)" />
      <rect width={`${Math.min(100, Math.max(3, filled))}%`} height="14" rx="7" fill="var(--c0)" />
      {Object.entries({ 'Refill point': REFILL_AT, 'Field capacity': FULL_AT }).map(([label, at]) => (
        <g key={label}>
          <rect x={`${at}%`} width="2" height="19" fill="var(--ink)" />
          <text x={`${at}%`} y="32">
            {label}
          </text>
        </g>
      ))}
    </svg>
  );
}

/** The decision first, then what it rests on. */
export function ZoneSummary({ gateway, zone }: { gateway: Gateway; zone: string }): JSX.Element {
  const { headline, detail, tone, icon } = adviceFor(gateway, zone);
  const { units, nowMs } = gateway;
  const state = gateway.currentZone(zone);
  const { lastWetting, waterUseMmPerDay } = gateway.zones.get(zone)?.state ?? {};
  return (
    <>
      <div class="advice">
        <span class={`badge ${tone}`}>
          <Icon name={icon} />
        </span>
        <div>
          <p class="headline">{headline}</p>
          <p class="soft">{detail}</p>
        </div>
      </div>
      {state && <Tank state={state} />}
      <Values
        items={[
          ['In the root zone', shown(state?.waterMm, { unit: 'mm' }, units)],
          ['Used a day', shown(waterUseMmPerDay, { unit: 'mm' }, units)],
          [
            'Last wetting',
            lastWetting ? `${roughly(lastWetting.mm, units)} ${dayText(lastWetting.time, nowMs)}` : '–',
          ],
        ]}
      />
    </>
  );
}

export function ZoneCard({ gateway, info }: { gateway: Gateway; info: ZoneInfo }): JSX.Element {
  return (
    <article class={gateway.currentZone(info.zone) ? 'card' : 'card stale'}>
      <h3>
        <a href={linkTo(gateway, 'zone', info.zone)}>{zoneName(info)}</a>
      </h3>
      <ZoneSummary gateway={gateway} zone={info.zone} />
    </article>
  );
}
