import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { span } from './format.js';
import { type Gateway, linkTo } from './model.js';
import { Tag } from './parts.js';
import { problemsOf } from './problems.js';

export function Fleet({ gateways }: { gateways: Gateway[] }): JSX.Element {
  const [filter, setFilter] = useState('');
  const rows = gateways.map((gateway) => ({ gateway, problems: problemsOf(gateway) }));
  const rank = ({ problems: [worst] }: (typeof rows)[number]): number =>
    worst ? Number(worst.level === 'warn') : 2;
  const shown = rows
    .filter(({ gateway }) => gateway.id.toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => rank(a) - rank(b) || a.gateway.id.localeCompare(b.gateway.id, 'en', { numeric: true }));
  return (
    <>
      <h1>Fleet</h1>
      <div class="row spread form">
        <p>
          Gateways: {rows.length}. In need of attention:{' '}
          {rows.filter(({ problems }) => problems.length > 0).length}.
        </p>
        <input
          type="search"
          aria-label="Find a gateway"
          placeholder="Find a gateway"
          onInput={(event) => setFilter(event.currentTarget.value)}
        />
      </div>
      <h2 class="unseen">Gateways</h2>
      <div class="cards">
        {shown.map(({ gateway, problems }) => {
          const { sensors, health } = gateway;
          const thirsty = gateway.zoneInfos.filter(
            ({ zone }) => gateway.currentZone(zone)?.needsWater,
          ).length;
          const [worst] = problems;
          return (
            <article key={gateway.id} class="card">
              <div class="row spread">
                <h3>
                  <a href={linkTo(gateway)}>{gateway.id}</a>
                </h3>
                <Tag tone={gateway.reachable ? (worst?.level ?? 'good') : 'warn'}>
                  {!gateway.reachable
                    ? 'unknown'
                    : !gateway.online
                      ? 'offline'
                      : worst
                        ? `${problems.length} to check`
                        : 'fine'}
                </Tag>
              </div>
              <p class="soft">
                {sensors.filter((sensor) => !gateway.isStale(sensor)).length} of {sensors.length} sensors
                current{gateway.health?.simulated && ', simulated'}
              </p>
              {health && (
                <p class="soft small">
                  Version {health.version}, last seen {span(gateway.nowMs - Date.parse(health.time))} ago
                </p>
              )}
              {thirsty > 0 && (
                <Tag tone="water">{thirsty === 1 ? 'A zone needs' : `${thirsty} zones need`} water</Tag>
              )}
              {worst && (
                <p>
                  <b>{worst.subject}</b>: {worst.text}
                </p>
              )}
            </article>
          );
        })}
      </div>
    </>
  );
}
