import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Analysis, Waveform } from '../../../schemas/acclima.js';
import type { Progress } from '../../../schemas/commands.js';
import type { SensorInfo } from '../../../schemas/payloads.js';
import { type Trace, toCsv, traceOf } from '../../acclima/trace.js';
import { Chart, type Line } from './chart.js';
import { connection, newId } from './connection.js';
import { amount, download, localTime } from './format.js';
import { type Gateway, linkTo, nameOf } from './model.js';
import { Bar, Table, useAction, useLoaded, Values } from './parts.js';

function lineOf(label: string, { timePs, amplitude }: Trace, colour: number): Line {
  return { label, x: timePs.map((ps) => ps / 1000), y: amplitude, colour };
}

function marksOf({ tangents, timeOffsetPs, travelTimePs }: Analysis): Line[] {
  if (!tangents) return [];
  const { reflectionPs, baseline, steepestPs, steepestAmplitude, widthPs } = tangents;
  const tangentAt = (ps: number): number =>
    baseline + ((steepestAmplitude - baseline) * (ps - reflectionPs)) / (steepestPs - reflectionPs);
  const mark = (label: string, timePs: number[], amplitude: number[], colour: number): Line => ({
    ...lineOf(label, { timePs, amplitude }, colour),
    dashed: true,
  });
  const tangentPs = [reflectionPs - widthPs / 3, reflectionPs + 1.3 * widthPs];
  return [
    mark('Tangent', tangentPs, tangentPs.map(tangentAt), 1),
    mark('Baseline', [reflectionPs - 1.5 * widthPs, reflectionPs + widthPs], [baseline, baseline], 1),
    mark(
      `Travel time, ${travelTimePs} ps`,
      [timeOffsetPs, timeOffsetPs + 0.1, reflectionPs - 0.1, reflectionPs],
      [baseline, baseline / 2, baseline / 2, baseline],
      2,
    ),
  ];
}

function Captures({ gateway, info: { sensor } }: { gateway: Gateway; info: SensorInfo }): JSX.Element {
  const [live, setLive] = useState<{ id: string; points: Map<number, number>; progress?: Progress }>();
  // Shown from its reply, since on a full disk it is not stored.
  const [finished, setFinished] = useState<Waveform>();
  const [overlaid, setOverlaid] = useState<Waveform[]>([]);
  const action = useAction();
  const { data } = useLoaded(`${finished?.time} ${gateway.online}`, async () => {
    const { waveforms } = await connection.ask(gateway, 'list-waveforms', { sensor, limit: 10 });
    return {
      waveforms,
      newest: waveforms.length > 0 ? await connection.ask(gateway, 'get-waveform', { sensor }) : undefined,
    };
  });
  const last = finished ?? data?.newest;
  const newest = live ? undefined : last;
  const earlier = data?.waveforms.filter(({ capture }) => capture !== last?.capture) ?? [];

  const capture = (mode: 'adaptive' | 'full'): void =>
    action.run(async () => {
      const [id, points] = [newId(), new Map<number, number>()];
      setLive({ id, points });
      const draw = (progress: Progress): void => {
        for (const [index, ps] of (progress.timePs ?? []).entries())
          points.set(ps, progress.amplitude?.[index] ?? 0);
        setLive({ id, points, progress });
      };
      await connection
        .ask(gateway, 'capture-waveform', { id, sensor, mode }, draw)
        .then(setFinished)
        .finally(() => setLive(undefined));
      return undefined;
    });
  const toggle = (number: number): void => {
    if (overlaid.some((each) => each.capture === number))
      setOverlaid(overlaid.filter((each) => each.capture !== number));
    else
      connection.ask(gateway, 'get-waveform', { capture: number }).then(
        (waveform) => setOverlaid((before) => [...before, waveform]),
        () => {},
      );
  };
  const lines = [
    ...(live?.points.size ? [lineOf('Now', traceOf(live.points), 0)] : []),
    ...(newest ? [lineOf(localTime(newest.time), newest, 0), ...marksOf(newest.analysis)] : []),
    ...overlaid.map((waveform, index) => lineOf(localTime(waveform.time), waveform, 3 + (index % 2))),
  ];
  return (
    <div class="stack">
      <div class="row">
        {live ? (
          <>
            <button
              type="button"
              onClick={() => void connection.ask(gateway, 'cancel', { request: live.id }).catch(() => {})}
            >
              Cancel
            </button>
            <Bar progress={live.progress} />
          </>
        ) : (
          <>
            <button type="button" class="main" onClick={() => capture('adaptive')}>
              Capture (30 s)
            </button>
            <button type="button" onClick={() => capture('full')}>
              Full trace (9 min)
            </button>
            {newest && (
              <button
                type="button"
                onClick={() => download(`${sensor}-waveform-${newest.capture}.csv`, [toCsv(newest)])}
              >
                Download CSV
              </button>
            )}
          </>
        )}
      </div>
      {action.outcome}
      <div class="card">
        {newest?.analysis.reason && <p class="note warn">{newest.analysis.reason}</p>}
        {newest && (
          <Values
            items={[
              ['Captured', localTime(newest.time)],
              ['Travel time', amount(newest.analysis.travelTimePs, 'ps')],
              [
                'Permittivity: trace / probe',
                `${amount(newest.analysis.permittivity)} / ${amount(newest.sensorReading?.permittivity)}`,
              ],
              [
                'Water: trace / probe',
                `${amount(newest.analysis.vwc, '%')} / ${amount(newest.sensorReading?.vwc, '%')}`,
              ],
            ]}
          />
        )}
        {lines.length === 0 && (
          <p>{live ? 'Starting…' : 'There is no capture yet. The probe must lie still while one runs.'}</p>
        )}
        <Chart
          title="The waveform"
          lines={lines}
          xLabel="Time (ns)"
          yLabel="Amplitude"
          xRange={live && [0, 20]}
        />
      </div>
      {earlier.length > 0 && (
        <Table
          head={['Overlay', 'Earlier capture', 'Travel time']}
          rows={earlier.map(({ capture: number, time, analysis }) => [
            <input
              key={number}
              type="checkbox"
              aria-label={`Overlay capture ${number}`}
              checked={overlaid.some((each) => each.capture === number)}
              onChange={() => toggle(number ?? 0)}
            />,
            localTime(time),
            amount(analysis.travelTimePs, 'ps'),
          ])}
        />
      )}
    </div>
  );
}

export function WaveformPage({ gateway, id }: { gateway: Gateway; id: string | undefined }): JSX.Element {
  const probes = gateway.sensors.map(({ info }) => info).filter(({ rodLengthCm }) => rodLengthCm !== null);
  const info = probes.find(({ sensor }) => sensor === id) ?? probes[0];
  return (
    <>
      <h1>Waveform</h1>
      {info ? (
        <>
          <div class="row form">
            <select
              aria-label="Probe"
              value={info.sensor}
              onChange={(event) => location.assign(linkTo(gateway, 'waveform', event.currentTarget.value))}
            >
              {probes.map((probe) => (
                <option key={probe.sensor} value={probe.sensor}>
                  {nameOf(probe)}
                </option>
              ))}
            </select>
          </div>
          <Captures key={info.sensor} gateway={gateway} info={info} />
        </>
      ) : (
        <p>Only Acclima TDR probes have a waveform, and this gateway has none.</p>
      )}
    </>
  );
}
