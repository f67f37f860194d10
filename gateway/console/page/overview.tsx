import type { JSX } from 'preact';
import { localTime, span } from './format.js';
import { Icon } from './icons.js';
import { type Gateway, linkTo, type Sensor, zoneName } from './model.js';
import { Table, Tag } from './parts.js';
import { type Problem, problemsOf } from './problems.js';
import { SensorCard } from './sensor-card.js';
import { SensorTable } from './sensor-table.js';
import { ZoneCard } from './zone-card.js';

const MOST_CARDS = 12;
const MOST_NOTES = 3;

function Attention({ problems }: { problems: Problem[] }): JSX.Element {
  const notes = problems.map(({ level, subject, text, href }, index) => (
    <p key={index} class={`note ${level}`}>
      <a href={href}>{subject}</a>: {text}
    </p>
  ));
  return (
    <section class="stack" aria-label="Needs attention">
      {notes.slice(0, MOST_NOTES)}
      {notes.length > MOST_NOTES && (
        <details>
          <summary>{notes.length - MOST_NOTES} more to check</summary>
          <div class="stack">{notes.slice(MOST_NOTES)}</div>
        </details>
      )}
    </section>
  );
}

/** By zone, and within each from the top down. */
function SensorGroups({ gateway }: { gateway: Gateway }): JSX.Element {
  const sensors = gateway.sensors.sort(
    (a, b) => (a.info.depthCm ?? Infinity) - (b.info.depthCm ?? Infinity) || 0,
  );
  const within = (zone: string | undefined): Sensor[] =>
    sensors.filter(({ info }) => gateway.zonesOf(info.sensor)[0]?.zone === zone);
  const zones = gateway.zoneInfos;
  const groups = [
    ...zones.map((info) => ({ title: `${zoneName(info)}: probes`, members: within(info.zone) })),
    { title: zones.length > 0 ? 'Other sensors' : 'Sensors', members: within(undefined) },
  ];
  return (
    <>
      {groups
        .filter(({ members }) => members.length > 0)
        .map(({ title, members }) => (
          <section key={title}>
            <h2>{title}</h2>
            <div class="cards">
              {members.map((sensor) => (
                <SensorCard key={sensor.info.sensor} gateway={gateway} sensor={sensor} />
              ))}
            </div>
          </section>
        ))}
    </>
  );
}

/** What a new gateway needs next. */
function NextStep({ gateway }: { gateway: Gateway }): JSX.Element {
  const { sensors } = gateway;
  const [text, title, view] =
    sensors.length === 0
      ? ['No sensor has been found yet.', 'Add a probe', 'bus']
      : sensors.every(({ info }) => info.depthCm === null)
        ? ['Say where each probe lies, and how deep.', 'Name the sensors', 'names']
        : ['A zone turns probes into one answer: when to water, and how much.', 'Make a zone', 'new-zone'];
  return (
    <div class="card row spread">
      <p>{text}</p>
      <a class="button main" href={linkTo(gateway, view)}>
        {title}
      </a>
    </div>
  );
}

export function Overview({ gateway }: { gateway: Gateway }): JSX.Element {
  const problems = problemsOf(gateway);
  const zones = gateway.zoneInfos;
  const { buses = {}, uplinks = {} } = gateway.health ?? {};
  const state = (isUp: boolean, word: string): JSX.Element =>
    gateway.online ? <Tag tone={isUp ? 'good' : 'bad'}>{word}</Tag> : <Tag tone="warn">unknown</Tag>;
  return (
    <>
      <div class="row spread title">
        <h1>{gateway.health?.replayOf ?? gateway.id}</h1>
        {!gateway.isLive && <Tag tone="plain">As of {localTime(new Date(gateway.nowMs).toISOString())}</Tag>}
        {problems.length === 0 && gateway.online && gateway.isLive && (
          <Tag tone="good">Nothing needs attention</Tag>
        )}
      </div>
      <Attention problems={problems} />
      <div class="row spread title">
        <h2>Zones</h2>
        {zones.length > 0 && gateway.isLive && (
          <a class="button quiet" href={linkTo(gateway, 'new-zone')}>
            <Icon name="plus" /> Add a zone
          </a>
        )}
      </div>
      {zones.length === 0 && <NextStep gateway={gateway} />}
      <div class="cards zones">
        {zones.map((info) => (
          <ZoneCard key={info.zone} gateway={gateway} info={info} />
        ))}
      </div>
      {gateway.sensors.length > MOST_CARDS ? (
        <>
          <h2>Sensors</h2>
          <SensorTable gateway={gateway} />
        </>
      ) : (
        <SensorGroups gateway={gateway} />
      )}
      {gateway.isLive && <h2>Links</h2>}
      {gateway.isLive && (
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
      )}
    </>
  );
}
