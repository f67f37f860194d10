import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DataOf } from '../../../schemas/commands.js';
import type { SensorInfo } from '../../../schemas/payloads.js';
import { displayOf } from '../../profiles/display.js';
import { Chart, type Line } from './chart.js';
import { connection } from './connection.js';
import { downloadSensor } from './downloads.js';
import { type Gateway, nameOf } from './model.js';
import { useAction, useLoaded } from './parts.js';
import { lineThrough, useRange } from './range.js';

const baseOf = (key: string): string => key.replace(/^((?!value_).+)_\d+$/, '$1');

export function History({ gateway, info }: { gateway: Gateway; info: SensorInfo }): JSX.Element {
  const range = useRange(gateway, gateway.isLive ? 'Week' : 'Year');
  const [chosen, setChosen] = useState<string>();
  const [compare, setCompare] = useState(false);
  const csv = useAction();
  const field = info.fields.find(({ key }) => key === (chosen ?? 'vwc')) ?? info.fields[0];
  const alike = (other: SensorInfo): SensorInfo['fields'] =>
    other.fields.filter(({ key, unit }) => field && baseOf(key) === baseOf(field.key) && unit === field.unit);
  const zones = gateway.zonesOf(info.sensor);
  const display = displayOf(field ?? { unit: '' }, gateway.units);
  // The probes of its zone; failing that, any with a depth.
  const peers = gateway.sensors
    .map((sensor) => sensor.info)
    .filter(
      (other) =>
        other === info ||
        (zones.length > 0
          ? zones.some(({ probes }) => probes.some(({ sensor }) => sensor === other.sensor))
          : other.depthCm !== null),
    )
    .sort((a, b) => (a.depthCm ?? 0) - (b.depthCm ?? 0))
    .slice(0, 10);

  const { data, error } = useLoaded(`${range.key} ${compare}`, async () => {
    const [to, from] = [range.toMs, range.fromMs];
    const ask = async (other: SensorInfo): Promise<[SensorInfo, DataOf<'trend'>]> => [
      other,
      await connection.ask(gateway, 'trend', { sensor: other.sensor, from, to }),
    ];
    return {
      xRange: [from / 1000, to / 1000] as [number, number],
      trends: await Promise.all((compare ? peers : [info]).map(ask)),
    };
  });
  const lines: Line[] = (data?.trends ?? [])
    .flatMap(([other, trend]) =>
      (compare ? alike(other) : field ? [field] : []).map(({ key, label }) => ({
        label: compare && alike(other).length === 1 ? nameOf(other) : label,
        ...lineThrough(trend, trend.fields[key]?.mean ?? [], other.intervalMs, display),
      })),
    )
    .filter(({ x }) => x.length > 0)
    .map((line, colour) => ({ ...line, colour }));
  const probes = zones.flatMap((zone) => zone.probes);
  const own = probes.find((probe) => probe.sensor === info.sensor && probe.field === field?.key);
  // Probes in different soils have no line in common.
  const shared =
    !compare ||
    probes.every(
      (probe) => probe.fieldCapacity === own?.fieldCapacity && probe.refillPoint === own.refillPoint,
    );
  const levels =
    data && own && shared && lines.length > 0
      ? ([
          ['Field capacity', own.fieldCapacity, 4],
          ['Refill point', own.refillPoint, 3],
        ] as const)
      : [];
  for (const [label, level, colour] of levels)
    lines.push({ label, x: data?.xRange ?? [], y: [level, level], colour, dashed: true });

  return (
    <section class="card stack">
      <div class="row spread">
        {range.picker}
        <div class="row">
          <select
            aria-label="Quantity"
            value={field?.key}
            onChange={(event) => setChosen(event.currentTarget.value)}
          >
            {info.fields.map(({ key, label }) => (
              <option key={key} value={key}>
                {label}
              </option>
            ))}
          </select>
          {peers.flatMap(alike).length > 1 && (
            <button type="button" aria-pressed={compare} onClick={() => setCompare(!compare)}>
              Compare depths
            </button>
          )}
          <button
            type="button"
            disabled={csv.busy}
            onClick={() => csv.run(() => downloadSensor(gateway, info, range))}
          >
            Download CSV
          </button>
        </div>
      </div>
      {error && <p class="note warn">{error}</p>}
      {data && lines.length === 0 && <p>There are no sound readings in this time.</p>}
      <Chart title={`${field?.label} over time`} lines={lines} yLabel={display.unit} xRange={data?.xRange} />
      {csv.outcome}
    </section>
  );
}
