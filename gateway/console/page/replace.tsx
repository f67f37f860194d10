import type { JSX } from 'preact';
import { connection } from './connection.js';
import { type Gateway, nameOf, type Sensor } from './model.js';
import { onSubmit, useAction } from './parts.js';

export function Replace({ gateway }: { gateway: Gateway }): JSX.Element {
  const action = useAction();
  const silent = gateway.sensors.filter(({ status }) => status === 'offline');
  // One that is in a zone would leave that zone unknown.
  const spare = gateway.sensors.filter(
    ({ status, info }) => status === 'online' && gateway.zonesOf(info.sensor).length === 0,
  );
  const choice = (label: string, name: string, sensors: Sensor[]): JSX.Element => (
    <label>
      {label}
      <select name={name} required>
        <option value="">Choose…</option>
        {sensors.map(({ info }) => (
          <option key={info.sensor} value={info.sensor}>
            {nameOf(info)} (address {info.address})
          </option>
        ))}
      </select>
    </label>
  );
  const replace = ({ sensor, newcomer = '' }: Record<string, string>): void =>
    action.run(async () => {
      const info = await connection.ask(gateway, 'replace', { sensor, with: newcomer });
      return `Serial ${info.serial ?? '(none)'} is now ${nameOf(info)}.`;
    });
  return (
    <form class="card" onSubmit={onSubmit(replace)}>
      <h3>Replace a probe</h3>
      <p>
        Unplug the old probe, and add the new one. It can then take over the old one's name, depth, zones and
        history.
      </p>
      {silent.length > 0 && spare.length > 0 ? (
        <div class="row form">
          {choice('Old probe', 'sensor', silent)}
          {choice('New probe', 'newcomer', spare)}
          <button type="submit" disabled={action.busy}>
            Replace
          </button>
        </div>
      ) : (
        <p class="soft">
          {silent.length > 0
            ? `Silent now: ${silent.map(({ info }) => nameOf(info)).join(', ')}. No new probe answers yet, other than those in zones.`
            : 'No probe is known to be silent. If you have just unplugged one, press Scan.'}
        </p>
      )}
      {action.outcome}
    </form>
  );
}
