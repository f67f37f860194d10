import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { depthText, shown } from './format.js';
import { type Gateway, linkTo, mainField, nameOf, type Sensor, zoneName } from './model.js';
import { SensorTags } from './sensor-card.js';

/** Every sensor on a line, to sort and to search. */
export function SensorTable({ gateway }: { gateway: Gateway }): JSX.Element {
  const [search, setSearch] = useState('');
  const [order, setOrder] = useState({ by: 'Zone', sign: 1 });
  const zoneOf = ({ info }: Sensor): string => gateway.zonesOf(info.sensor).map(zoneName).join(', ');
  const sortKeys: Record<string, (sensor: Sensor) => string | number> = {
    Sensor: ({ info }) => nameOf(info),
    Zone: (sensor) => zoneOf(sensor) || '\uffff',
    Depth: ({ info }) => info.depthCm ?? Infinity,
    Address: ({ info }) => info.address.charCodeAt(0),
    Reading: ({ info, state }) => state?.values[mainField(info)?.key ?? ''] ?? -Infinity,
  };
  const compare = (by: string, a: Sensor, b: Sensor): number => {
    const [first = 0, second = 0] = [a, b].map((sensor) => sortKeys[by]?.(sensor));
    return typeof first === 'number'
      ? first - Number(second) || 0
      : first.localeCompare(String(second), 'en', { numeric: true });
  };
  const rows = gateway.sensors
    .filter((sensor) =>
      [nameOf(sensor.info), sensor.info.sensor, sensor.info.serial, zoneOf(sensor)]
        .join(' ')
        .toLowerCase()
        .includes(search.toLowerCase()),
    )
    .sort((a, b) => order.sign * compare(order.by, a, b) || compare('Depth', a, b));
  return (
    <div class="card stack">
      <input
        type="search"
        aria-label="Find a sensor"
        placeholder="Find a sensor"
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <table class="sensors">
        <thead>
          <tr>
            {Object.keys(sortKeys).map((by) => (
              <th
                key={by}
                aria-sort={by === order.by ? (order.sign > 0 ? 'ascending' : 'descending') : undefined}
              >
                <button
                  type="button"
                  onClick={() => setOrder({ by, sign: by === order.by ? -order.sign : 1 })}
                >
                  {by}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((sensor) => {
            const { info, state } = sensor;
            const main = mainField(info);
            return (
              <tr key={info.sensor} class={gateway.isStale(sensor) ? 'stale' : undefined}>
                <td>
                  <a href={linkTo(gateway, 'sensor', info.sensor)}>{nameOf(info)}</a>{' '}
                  {info.label && <span class="soft small id">{info.sensor}</span>}{' '}
                  <SensorTags gateway={gateway} sensor={sensor} />
                </td>
                <td>{zoneOf(sensor)}</td>
                <td>{depthText(info.depthCm, gateway.units, info.settings?.depth)}</td>
                <td>{info.address}</td>
                <td class="reading">{main && shown(state?.values[main.key], main, gateway.units)}</td>
              </tr>
            );
          })}
        </tbody>
      </table>
      {rows.length === 0 && <p>No sensor fits.</p>}
    </div>
  );
}
