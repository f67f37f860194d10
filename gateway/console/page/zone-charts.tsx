import type { JSX } from 'preact';
import type { DataOf } from '../../../schemas/commands.js';
import type { ZoneInfo, ZoneState } from '../../../schemas/zones.js';
import { displayOf } from '../../profiles/display.js';
import { waterBalance } from '../../zones/water-balance.js';
import { type Area, Chart, type Line } from './chart.js';
import { connection } from './connection.js';
import { DAY_MS, depthText, shown } from './format.js';
import { type Gateway, linkTo, nameOf } from './model.js';
import { useLoaded } from './parts.js';
import { lineThrough, useRange } from './range.js';
import { SensorTags } from './sensor-card.js';

const MOST_POINTS = 600;
const HORIZON_MS = 10 * DAY_MS;

type Point = [ms: number, mm: number];
type Probe = ZoneInfo['probes'][number];

/** The zone's water in each step in which every probe has a sound value. */
function waterOver({ rootDepthCm }: ZoneInfo, probes: Probe[], trends: DataOf<'trend'>[]): (number | null)[] {
  const byTime = trends.map(
    ({ timeMs, fields }, at) =>
      new Map(timeMs.map((ms, step) => [ms, fields[probes[at]?.field ?? '']?.mean[step]])),
  );
  return (trends[0]?.timeMs ?? []).map((ms) => {
    const levels = probes.map((probe, at) => ({
      ...probe,
      depthCm: probe.depthCm ?? Number.NaN,
      vwc: byTime[at]?.get(ms) ?? Number.NaN,
    }));
    return waterBalance(levels, rootDepthCm ?? undefined).waterMm || null;
  });
}

/** The likely way down to the refill point, and the wedge between the earliest and the latest. */
function outlookOf(state: ZoneState | undefined, nowMs: number): { line: Point[]; wedge: Point[] } {
  if (!state?.forecast) return { line: [], wedge: [] };
  const { change24hMm, change72hMm, refillAt, refillEarliest, refillLatest } = state.forecast;
  const [waterMm, refillMm] = [state.waterMm ?? 0, state.refillPointMm ?? 0];
  const days: Point[] = [
    [nowMs, waterMm],
    [nowMs + DAY_MS, waterMm + change24hMm],
    [nowMs + 3 * DAY_MS, waterMm + change72hMm],
  ];
  if (!refillAt || !refillEarliest || waterMm <= refillMm) return { line: days, wedge: [] };
  const [atMs, earliestMs] = [Date.parse(refillAt), Date.parse(refillEarliest)];
  const line: Point[] = [
    ...days.filter(([ms, mm], at) => at === 0 || (ms < atMs && mm > refillMm)),
    [atMs, refillMm],
  ];
  const endingAt = (endMs: number): Point[] =>
    line.map(([ms, mm]) => [nowMs + ((ms - nowMs) * (endMs - nowMs)) / (atMs - nowMs), mm]);
  // With no latest time, the wedge runs off the chart.
  const latestMs = refillLatest ? Date.parse(refillLatest) : nowMs + 2 * HORIZON_MS;
  return { line, wedge: [...endingAt(earliestMs), ...endingAt(latestMs).reverse()] };
}

export function ZoneCharts({ gateway, info }: { gateway: Gateway; info: ZoneInfo }): JSX.Element {
  const range = useRange(gateway, gateway.isLive ? 'Month' : 'Year');
  const probes = info.probes.toSorted((a, b) => (a.depthCm ?? 0) - (b.depthCm ?? 0));
  const intervalMs = Math.max(
    1000,
    ...probes.map(({ sensor }) => gateway.sensor(sensor)?.info.intervalMs ?? 0),
  );
  const { data, error } = useLoaded(`${range.key} ${JSON.stringify(probes)}`, async () => {
    const { fromMs: from, toMs: to } = range;
    const points = Math.max(1, Math.min(MOST_POINTS, Math.floor((to - from) / intervalMs / 1.5)));
    const trends: DataOf<'trend'>[] = [];
    for (const { sensor } of probes)
      trends.push(await connection.ask(gateway, 'trend', { sensor, from, to, points }));
    return { from, to, probes, trends, ...(await connection.ask(gateway, 'wettings', { zone: info.zone })) };
  });
  const { from = 0, to = 0, trends = [], wettings = [] } = data ?? {};
  const display = displayOf({ unit: 'mm' }, gateway.units);
  const placed = ([ms, mm]: Point): [number, number] => [ms / 1000, mm * display.scale];
  const levels = waterBalance(
    probes.map((probe) => ({ ...probe, depthCm: probe.depthCm ?? 0, vwc: 0 })),
    info.rootDepthCm ?? undefined,
  );
  const { line, wedge } = outlookOf(range.reachesNow ? gateway.currentZone(info.zone) : undefined, to);
  const aheadMs = Math.min(
    HORIZON_MS,
    (to - from) / 2,
    Math.max(0, ...[...line, ...wedge].map(([ms]) => ms - to + DAY_MS / 2)),
  );
  // A young zone fills the chart all the same.
  const [startMs, endMs] = [
    Math.max(from, Math.min(trends[0]?.timeMs[0] ?? from, to - DAY_MS)),
    to + aheadMs,
  ];
  const xRange: [number, number] = [startMs / 1000, endMs / 1000];
  const band = (lowMm: number, highMm: number, fill: string): Area => ({
    corners: (
      [
        [startMs, lowMm],
        [endMs, lowMm],
        [endMs, highMm],
        [startMs, highMm],
      ] as Point[]
    ).map(placed),
    fill,
  });
  const [first] = trends;
  const lines: Line[] = first?.timeMs.length
    ? [
        {
          label: 'Water',
          colour: 0,
          ...lineThrough(first, waterOver(info, data?.probes ?? [], trends), intervalMs, display),
        },
      ]
    : [];
  if (lines.length > 0 && line.length > 0)
    lines.push({
      label: 'Forecast',
      colour: 0,
      dashed: true,
      x: line.map(([ms]) => ms / 1000),
      y: line.map(([, mm]) => mm * display.scale),
    });
  const marks = wettings.map(({ time }) => Date.parse(time) / 1000);
  const { fieldCapacityMm, refillPointMm } = levels;
  return (
    <>
      <h2>Water in the root zone</h2>
      <section class="card stack">
        {range.picker}
        {error && <p class="note warn">{error}</p>}
        {data && lines.length === 0 && <p>There are no sound readings in this time.</p>}
        <Chart
          title="Water in the root zone over time, with the forecast"
          lines={lines}
          yLabel={display.unit}
          xRange={xRange}
          yIncludes={[fieldCapacityMm, refillPointMm].map((mm) => mm * display.scale)}
          areas={[
            band(refillPointMm, fieldCapacityMm, 'good-fill'),
            band(0, refillPointMm, 'warn-fill'),
            { corners: wedge.map(placed), fill: 'wedge' },
          ]}
          marks={marks}
        />
        <p class="key small soft">
          <span class="good">
            Enough: up to {shown(fieldCapacityMm, { unit: 'mm' }, gateway.units)}, field capacity
          </span>
          <span class="warn">
            Too dry: under {shown(refillPointMm, { unit: 'mm' }, gateway.units)}, the refill point
          </span>
          <span class="water">Range of the forecast</span>
          <span>▼ Wetting</span>
        </p>
      </section>
      <h2>By depth</h2>
      <section class="card">
        {(data?.probes ?? []).map(({ sensor: id, field, depthCm, fieldCapacity, refillPoint }, at) => {
          const [sensor, trend] = [gateway.sensor(id), trends[at]];
          return (
            <div key={`${id} ${field}`} class={sensor && gateway.isStale(sensor) ? 'layer stale' : 'layer'}>
              <div>
                <b>{depthText(depthCm, gateway.units, sensor?.info.settings?.depth)}</b>
                <div class="figure">{shown(sensor?.state?.values[field], { unit: '%' })}</div>
                <a class="small" href={linkTo(gateway, 'sensor', id)}>
                  {sensor ? nameOf(sensor.info) : id}
                </a>{' '}
                {sensor && <SensorTags gateway={gateway} sensor={sensor} />}
              </div>
              <Chart
                title={`Water content at ${depthCm} cm`}
                isSmall
                lines={
                  trend?.timeMs.length
                    ? [
                        {
                          label: id,
                          colour: 0,
                          ...lineThrough(trend, trend.fields[field]?.mean ?? [], intervalMs),
                        },
                      ]
                    : []
                }
                yLabel="%"
                xRange={xRange}
                yIncludes={[fieldCapacity, refillPoint]}
                areas={[
                  {
                    corners: [
                      [xRange[0], refillPoint],
                      [xRange[1], refillPoint],
                      [xRange[1], fieldCapacity],
                      [xRange[0], fieldCapacity],
                    ],
                    fill: 'good-fill',
                  },
                ]}
              />
            </div>
          );
        })}
      </section>
    </>
  );
}
