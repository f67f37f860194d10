import type { JSX } from 'preact';
import { amount, span } from './format.js';
import type { Gateway } from './model.js';
import { Table, Tag, Values } from './parts.js';
import { problemsOf } from './problems.js';
import { SensorCard } from './sensor-card.js';

/** Where the refill point sits on the bar, leaving room to show a zone that is drier still. */
const REFILL_AT = 25;

function ZoneCard({ gateway, id }: { gateway: Gateway; id: string }): JSX.Element {
  const { info, state: last } = gateway.zones.get(id) ?? {};
  const state = gateway.currentZone(id);
  const filled = Math.max(2, 100 - ((state?.depletionPercent ?? 0) * (100 - REFILL_AT)) / 100);
  return (
    <article class={state ? 'card' : 'card stale'}>
      <div class="row spread">
        <h3>{info?.label ?? id}</h3>
        {!state ? (
          <Tag tone="warn">unknown</Tag>
        ) : state.needsWater ? (
          <Tag tone="bad">needs water</Tag>
        ) : (
          <Tag tone="good">enough water</Tag>
        )}
      </div>
      {state ? (
        <>
          <div class="figure">
            {amount(state.depletionMm)} <small>mm below field capacity</small>
          </div>
          <svg class="tank" role="img">
            <title>Water in the root zone, against the refill point</title>
            <rect
              width={`${filled}%`}
              height="100%"
              fill={state.needsWater ? 'var(--bad)' : 'var(--accent)'}
            />
            <rect x={`${REFILL_AT}%`} width="3" height="100%" fill="var(--ink)" />
          </svg>
          <Values
            items={[
              ['In the root zone', amount(state.waterMm, 'mm')],
              ['Refill at', amount(state.refillPointMm, 'mm')],
              ['Trend', state.trend ?? 'too early'],
            ]}
          />
        </>
      ) : (
        <p>{(gateway.online && last?.reasons.join(' ')) || 'There are no current readings.'}</p>
      )}
    </article>
  );
}

export function Overview({ gateway }: { gateway: Gateway }): JSX.Element {
  const problems = problemsOf(gateway);
  const zones = [...gateway.zones]
    .filter(([, { info }]) => info)
    .map(([id]) => id)
    .sort();
  const { buses = {}, uplinks = {} } = gateway.health ?? {};
  const state = (isUp: boolean, word: string): JSX.Element =>
    gateway.online ? <Tag tone={isUp ? 'good' : 'bad'}>{word}</Tag> : <Tag tone="warn">unknown</Tag>;
  return (
    <>
      <h1>{gateway.id}</h1>
      <section class="stack" aria-label="Needs attention">
        {problems.map(({ level, subject, text, href }, index) => (
          <p key={index} class={`note ${level}`}>
            <a href={href}>{subject}</a>: {text}
          </p>
        ))}
        {problems.length === 0 && gateway.online && <p class="note good">Nothing needs attention.</p>}
      </section>
      {zones.length > 0 && <h2>Zones</h2>}
      <div class="cards">
        {zones.map((id) => (
          <ZoneCard key={id} gateway={gateway} id={id} />
        ))}
      </div>
      <h2>Sensors</h2>
      {gateway.sensors.length === 0 && <p>None has been found yet. The Bus page helps to add one.</p>}
      <div class="cards">
        {gateway.sensors.map((sensor) => (
          <SensorCard key={sensor.info.sensor} gateway={gateway} sensor={sensor} />
        ))}
      </div>
      <h2>Links</h2>
      <Table
        head={['Link', 'State', 'Detail']}
        rows={[
          ...Object.entries(buses).map(([id, bus]) => [
            `Bus ${id}`,
            state(bus.link === 'up', bus.link),
            `${bus.roundMs === null ? '' : `A round takes ${span(bus.roundMs)}; `}${bus.retries} retries, ${bus.crcErrors} CRC errors`,
          ]),
          ...Object.entries(uplinks).map(([id, uplink]) => [
            `Uplink ${id}`,
            state(uplink.state === 'up', uplink.state),
            `${uplink.backlog} readings wait${uplink.oldestAgeMs ? `, the oldest for ${span(uplink.oldestAgeMs)}` : ''}`,
          ]),
        ]}
      />
    </>
  );
}
