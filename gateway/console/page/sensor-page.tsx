import type { JSX } from 'preact';
import type { Diagnostics } from '../../../schemas/acclima.js';
import { connection } from './connection.js';
import { amount, localTime } from './format.js';
import { History } from './history.js';
import { type Gateway, linkTo, nameOf, type Sensor } from './model.js';
import { onSubmit, useAction, Values } from './parts.js';
import { SensorCard } from './sensor-card.js';

function SelfCheck({ check }: { check: Diagnostics | undefined }): JSX.Element {
  if (!check) return <p class="soft">None has been run yet.</p>;
  return (
    <>
      <p class="soft">{localTime(check.time)}</p>
      {check.ok && <p class="note good">No faults.</p>}
      {check.errors.map(({ bit, message, action }) => (
        <p key={bit} class="note bad">
          <b>{message}</b> {action}
        </p>
      ))}
      {check.supplyWarning && <p class="note warn">{check.supplyWarning}</p>}
      {check.ok === null ? (
        <p>The sensor sent {check.raw || 'no values'}. Its manual tells what that means.</p>
      ) : (
        <Values
          items={[
            ['Supply, idle', amount(check.idleVoltage, 'V')],
            ['Supply, measuring', amount(check.activeVoltage, 'V')],
          ]}
        />
      )}
    </>
  );
}

function Settings({ gateway, sensor: { info } }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  const action = useAction();
  const shown = {
    name: info.sensor,
    label: info.label ?? '',
    depth: info.depthCm === null ? '' : `${info.depthCm}cm`,
    interval: info.intervalMs % 60_000 === 0 ? `${info.intervalMs / 60_000}m` : `${info.intervalMs / 1000}s`,
  };
  const save = (fields: Record<string, string>): void =>
    action.run(async () => {
      // Only what was changed is sent, so the rest still follows the configuration file.
      const changed = Object.entries(shown).filter(([key, value]) => fields[key] !== value);
      if (changed.length === 0) return 'Nothing was changed.';
      const { sensor } = await connection.ask(gateway, 'configure', {
        sensor: info.sensor,
        ...Object.fromEntries(changed.map(([key]) => [key, fields[key]?.trim() || null])),
      });
      if (sensor !== info.sensor) location.replace(linkTo(gateway, 'sensor', sensor));
      return 'Saved.';
    });
  return (
    <div class="card">
      <form key={JSON.stringify(shown)} class="row form" onSubmit={onSubmit(save)}>
        <label>
          Name in topics
          <input name="name" defaultValue={shown.name} maxLength={100} />
        </label>
        <label>
          Label
          <input name="label" defaultValue={shown.label} maxLength={200} />
        </label>
        <label>
          Depth
          <input name="depth" defaultValue={shown.depth} size={7} placeholder="10cm" />
        </label>
        <label>
          Interval
          <input name="interval" defaultValue={shown.interval} size={7} placeholder="5m" />
        </label>
        <button type="submit" disabled={action.busy}>
          Save
        </button>
      </form>
      {action.outcome}
    </div>
  );
}

export function SensorPage({ gateway, sensor }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  const { info } = sensor;
  const action = useAction();
  const button = (title: string, name: 'measure' | 'verify' | 'forget', done: string): JSX.Element => (
    <button
      type="button"
      disabled={action.busy}
      onClick={() =>
        action.run(() => connection.ask(gateway, name, { sensor: info.sensor }).then(() => done))
      }
    >
      {title}
    </button>
  );
  return (
    <>
      <h1>{nameOf(info)}</h1>
      <p class="soft">
        {info.vendor} {info.model}, serial {info.serial ?? 'unknown'}, address {info.address} on bus{' '}
        {info.bus}
      </p>
      <div class="stack">
        <div class="row">
          {button('Measure now', 'measure', 'Measured.')}
          {button('Run self-check', 'verify', 'The self-check has run.')}
          {sensor.status === 'offline' &&
            button('Forget this sensor', 'forget', 'Forgotten. Its history stays.')}
          {info.rodLengthCm !== null && <a href={linkTo(gateway, 'waveform', info.sensor)}>Waveform</a>}
        </div>
        {action.outcome}
        {info.offeredKeys && (
          <div class="note">
            <p>
              The gateway now knows this sensor better, and could call its values{' '}
              {info.offeredKeys.join(', ')}. Automations that use the present names would have to be changed.
            </p>
            <button
              type="button"
              disabled={action.busy}
              onClick={() =>
                action.run(() =>
                  connection
                    .ask(gateway, 'configure', { sensor: info.sensor, keys: 'newest' })
                    .then(() => 'The next reading has the new names.'),
                )
              }
            >
              Use the new names
            </button>
          </div>
        )}
        <div class="cards">
          <SensorCard gateway={gateway} sensor={sensor} />
          <section class="card">
            <div class="stack">
              <h3>Self-check</h3>
              <SelfCheck check={sensor.diagnostics} />
            </div>
          </section>
        </div>
      </div>
      <h2>History</h2>
      <History gateway={gateway} info={info} />
      <h2>Settings</h2>
      <Settings gateway={gateway} sensor={sensor} />
    </>
  );
}
