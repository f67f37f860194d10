import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { downloadAll } from './downloads.js';
import { DAY_MS, HOUR_MS } from './format.js';
import { type Gateway, linkTo } from './model.js';
import { useAction } from './parts.js';
import { useRange } from './range.js';
import { SensorTable } from './sensor-table.js';

const ROWS = { 'Each round': 0, 'Hourly means': HOUR_MS, 'Daily means': DAY_MS };

export function SensorsPage({ gateway }: { gateway: Gateway }): JSX.Element {
  const range = useRange(gateway, 'Week');
  const [everyMs, setEveryMs] = useState(0);
  const action = useAction();
  return (
    <>
      <div class="row spread title">
        <h1>Sensors</h1>
        {gateway.isLive && (
          <a class="button" href={linkTo(gateway, 'names')}>
            Edit names and depths
          </a>
        )}
      </div>
      <SensorTable gateway={gateway} />
      <h2>Download all sensors</h2>
      <div class="card stack">
        {range.picker}
        <div class="row">
          <select aria-label="Rows" onChange={(event) => setEveryMs(Number(event.currentTarget.value))}>
            {Object.entries(ROWS).map(([title, ms]) => (
              <option key={title} value={ms}>
                {title}
              </option>
            ))}
          </select>
          <button
            type="button"
            disabled={action.busy}
            onClick={() => action.run(() => downloadAll(gateway, range, everyMs || undefined))}
          >
            Download CSV
          </button>
        </div>
        {action.outcome}
      </div>
    </>
  );
}
