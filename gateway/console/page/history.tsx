import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DataOf, RequestOf } from '../../../schemas/commands.js';
import type { Reading, SensorInfo } from '../../../schemas/payloads.js';
import { asText, flagsAsText, withUnit } from '../../support/spreadsheet.js';
import { Chart, type Line } from './chart.js';
import { connection } from './connection.js';
import { DAY_MS, download, HOUR_MS } from './format.js';
import { type Gateway, nameOf } from './model.js';
import { useAction, useLoaded } from './parts.js';

const RANGES = { Hour: HOUR_MS, Day: DAY_MS, Week: 7 * DAY_MS, Month: 30 * DAY_MS, Year: 365 * DAY_MS };
const baseOf = (key: string): string => key.replace(/^((?!value_).+)_\d+$/, '$1');

/** A hole much wider than the usual spacing stays a hole, so that an outage is not drawn as data. */
function lineOf(
  { timeMs, fields, stepMs }: DataOf<'trend'>,
  key: string,
  intervalMs: number,
): Pick<Line, 'x' | 'y'> {
  const line: Pick<Line, 'x' | 'y'> = { x: [], y: [] };
  const gapBefore = (index: number): number => (timeMs[index] ?? 0) - (timeMs[index - 1] ?? Number.NaN) || 0;
  for (const [index, ms] of timeMs.entries()) {
    if (gapBefore(index) > 3 * Math.max(stepMs, intervalMs, gapBefore(index - 1), gapBefore(index + 1))) {
      line.x.push((ms - stepMs) / 1000);
      line.y.push(null);
    }
    line.x.push(ms / 1000);
    line.y.push(fields[key]?.mean[index] ?? null);
  }
  return line;
}

async function downloadCsv(gateway: Gateway, { sensor, fields }: SensorInfo, from: number): Promise<string> {
  const row = (cells: (string | number | null | undefined)[]): string =>
    `${cells.map((cell) => (typeof cell === 'string' ? `"${asText(cell).replaceAll('"', '""')}"` : (cell ?? ''))).join(',')}\r\n`;
  const rowOf = (reading: Reading): string =>
    row([
      reading.time.slice(0, 19).replace('T', ' '),
      sensor,
      ...fields.map(({ key }) => reading.values[key]),
      flagsAsText(reading.flags),
      reading.seq,
      reading.raw,
    ]);
  const parts = ['\ufeff', row(['time (UTC)', 'sensor', ...fields.map(withUnit), 'flags', 'seq', 'raw'])];
  let count = 0;
  for (let next: RequestOf<'history'> | null = { sensor, from, limit: 1000 }; next; ) {
    const page: DataOf<'history'> = await connection.ask(gateway, 'history', next);
    parts.push(page.readings.map(rowOf).join(''));
    count += page.readings.length;
    next = page.next;
  }
  download(`${sensor}.csv`, parts);
  return `Downloaded ${count} readings.`;
}

export function History({ gateway, info }: { gateway: Gateway; info: SensorInfo }): JSX.Element {
  const [range, setRange] = useState<keyof typeof RANGES>('Week');
  const [chosen, setChosen] = useState<string>();
  const [compare, setCompare] = useState(false);
  const csv = useAction();
  const field = info.fields.find(({ key }) => key === (chosen ?? 'vwc')) ?? info.fields[0];
  const alike = (other: SensorInfo): SensorInfo['fields'] =>
    other.fields.filter(({ key, unit }) => field && baseOf(key) === baseOf(field.key) && unit === field.unit);
  const zones = [...gateway.zones.values()].flatMap(({ info: zone }) =>
    zone?.probes.some(({ sensor }) => sensor === info.sensor) ? zone : [],
  );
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

  const refresh = Math.floor(Date.now() / Math.max(10_000, RANGES[range] / 1000));
  const { data, error } = useLoaded(`${range} ${compare} ${refresh} ${gateway.online}`, async () => {
    const [to, from] = [gateway.nowMs, gateway.nowMs - RANGES[range]];
    const ask = async (other: SensorInfo): Promise<[SensorInfo, DataOf<'trend'>]> => [
      other,
      await connection.ask(gateway, 'trend', { sensor: other.sensor, from, to }),
    ];
    return {
      range,
      xRange: [from / 1000, to / 1000] as [number, number],
      trends: await Promise.all((compare ? peers : [info]).map(ask)),
    };
  });
  const lines: Line[] = (data?.trends ?? [])
    .flatMap(([other, trend]) =>
      (compare ? alike(other) : field ? [field] : []).map(({ key, label }) => ({
        label: compare && alike(other).length === 1 ? nameOf(other) : label,
        ...lineOf(trend, key, other.intervalMs),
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
        <div class="row">
          {(Object.keys(RANGES) as (keyof typeof RANGES)[]).map((name) => (
            <button key={name} type="button" aria-pressed={name === range} onClick={() => setRange(name)}>
              {name}
            </button>
          ))}
        </div>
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
            onClick={() => csv.run(() => downloadCsv(gateway, info, gateway.nowMs - RANGES[range]))}
          >
            Download CSV
          </button>
        </div>
      </div>
      {error && <p class="note warn">{error}</p>}
      {data && lines.length === 0 && <p>There are no sound readings in this time.</p>}
      <Chart
        title={`${field?.label}, last ${data?.range.toLowerCase()}`}
        lines={lines}
        yLabel={field?.unit ?? ''}
        xRange={data?.xRange}
      />
      {csv.outcome}
    </section>
  );
}
