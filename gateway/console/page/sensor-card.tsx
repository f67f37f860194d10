import type { JSX } from 'preact';
import { connection } from './connection.js';
import { amount, DAY_MS, flagWords, span } from './format.js';
import { type Gateway, linkTo, nameOf, type Sensor } from './model.js';
import { Tag, useLoaded, Values } from './parts.js';

/** One request at a time, so that a page of 62 cards does not fill the gateway's queue. */
let lastTrend: Promise<unknown> = Promise.resolve();

function Sparkline({
  gateway,
  sensor,
  field,
}: {
  gateway: Gateway;
  sensor: string;
  field: string;
}): JSX.Element {
  const { data } = useLoaded(`${sensor} ${gateway.online} ${Math.floor(Date.now() / 60_000)}`, () => {
    const trend = lastTrend.then(() =>
      connection.ask(gateway, 'trend', { sensor, from: gateway.nowMs - 3 * DAY_MS, points: 48 }),
    );
    lastTrend = trend.catch(() => {});
    return trend;
  });
  const points = (data?.fields[field]?.mean ?? []).flatMap((y, index) =>
    y === null ? [] : { x: data?.timeMs[index] ?? 0, y },
  );
  const low = Math.min(...points.map(({ y }) => y));
  // At least one unit high, so that noise does not look like a trend.
  const height = Math.max(1, Math.max(...points.map(({ y }) => y)) - low);
  const path = points.map(
    ({ x, y }) =>
      `${(144 + (144 * (x - gateway.nowMs)) / (3 * DAY_MS)).toFixed(1)},${(39 - (36 * (y - low)) / height).toFixed(1)}`,
  );
  return (
    <svg class="spark" viewBox="0 0 144 42" role="img">
      <title>The last three days</title>
      <polyline points={path.join(' ')} />
    </svg>
  );
}

export function SensorCard({ gateway, sensor }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  const { info, state, status } = sensor;
  const main =
    info.fields.find(({ key }) => /^(vwc|matric_potential|air_temperature)/.test(key)) ?? info.fields[0];
  const stale = gateway.isStale(sensor);
  return (
    <article class={stale ? 'card stale' : 'card'}>
      <div class="row spread">
        <h3>
          <a href={linkTo(gateway, 'sensor', info.sensor)}>{nameOf(info)}</a>
        </h3>
        <span class="soft">
          {state ? `${span(gateway.nowMs - Date.parse(state.time))} ago` : 'no reading yet'}
        </span>
      </div>
      {main && (
        <div class="row spread">
          <div>
            <div class="figure">
              {amount(state?.values[main.key])} <small>{main.unit}</small>
            </div>
            <span class="soft">{main.label}</span>
          </div>
          <Sparkline gateway={gateway} sensor={info.sensor} field={main.key} />
        </div>
      )}
      <Values
        items={info.fields
          .filter((field) => field !== main)
          .map(({ key, label, unit }) => [label, amount(state?.values[key], unit)])}
      />
      <div class="row">
        {status === 'offline' ? <Tag tone="bad">offline</Tag> : stale && <Tag tone="warn">stale</Tag>}
        {sensor.diagnostics?.ok === false && <Tag tone="bad">fault</Tag>}
        {flagWords(state?.flags).map((words) => (
          <Tag key={words} tone="warn">
            {words}
          </Tag>
        ))}
      </div>
    </article>
  );
}
