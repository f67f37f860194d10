import type { JSX } from 'preact';
import type { ZoneInfo } from '../../../schemas/zones.js';
import { type Gateway, zoneName } from './model.js';
import { Notes } from './parts.js';
import { ZoneSummary } from './zone-card.js';
import { ZoneCharts } from './zone-charts.js';
import { ZoneForm } from './zone-form.js';

export function ZonePage({ gateway, info }: { gateway: Gateway; info: ZoneInfo }): JSX.Element {
  return (
    <>
      <h1>{zoneName(info)}</h1>
      <div class="stack">
        <section class="card summary">
          <ZoneSummary gateway={gateway} zone={info.zone} />
        </section>
        <Notes texts={info.warnings} />
      </div>
      <ZoneCharts gateway={gateway} info={info} />
      {gateway.isLive && (
        <>
          <h2>Settings</h2>
          <ZoneForm gateway={gateway} info={info} />
        </>
      )}
    </>
  );
}

export function NewZonePage({ gateway }: { gateway: Gateway }): JSX.Element {
  return (
    <>
      <h1>A new zone</h1>
      <p class="soft">A zone is ground that you water as one. Its probes tell when, and how much.</p>
      <ZoneForm gateway={gateway} />
    </>
  );
}
