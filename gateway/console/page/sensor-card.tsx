import type { JSX } from 'preact';
import { connection } from './connection.js';
import { DAY_MS, depthText, flagWords, shown, span } from './format.js';
import { type Gateway, linkTo, mainField, nameOf, type Sensor } from './model.js';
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

/** What is wrong with a sensor, if anything. */
export function SensorTags({ gateway, sensor }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  return (
    <>
      {sensor.status === 'offline' ? (
        <Tag tone="bad">offline</Tag>
      ) : (
        gateway.isStale(sensor) && <Tag tone="warn">stale</Tag>
      )}
      {sensor.diagnostics?.ok === false && <Tag tone="bad">fault</Tag>}
      {flagWords(sensor.state?.flags).map((words) => (
        <Tag key={words} tone="warn">
          {words}
        </Tag>
      ))}
      {sensor.state?.calibration && <Tag tone="plain">calibrated</Tag>}
    </>
  );
}

export function SensorCard({ gateway, sensor }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  const { info, state } = sensor;
  const { units } = gateway;
  const main = mainField(info);
  const age = state ? `${span(gateway.nowMs - Date.parse(state.time))} ago` : 'no reading yet';
  return (
    <article class={gateway.isStale(sensor) ? 'card stale' : 'card'}>
      <div class="row spread">
        <h3>
          <a href={linkTo(gateway, 'sensor', info.sensor)}>{nameOf(info)}</a>
        </h3>
        <span class="soft small">
          {info.depthCm !== null && `${depthText(info.depthCm, units, info.settings?.depth)} deep, `}
          {age}
        </span>
      </div>
      {main && (
        <div class="row spread">
          <div>
            <div class="figure">{shown(state?.values[main.key], main, units)}</div>
            <span class="soft small">{main.label}</span>
          </div>
          <Sparkline gateway={gateway} sensor={info.sensor} field={main.key} />
        </div>
      )}
      <Values
        items={info.fields
          .filter((field) => field !== main)
          .map((field) => [field.label, shown(state?.values[field.key], field, units)])}
      />
      <div class="row">
        <SensorTags gateway={gateway} sensor={sensor} />
      </div>
    </article>
  );
}
