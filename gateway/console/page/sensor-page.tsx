import type { JSX } from 'preact';
import type { Diagnostics } from '../../../schemas/acclima.js';
import { CalibrationForm } from './calibration-form.js';
import { connection } from './connection.js';
import { localTime, shown } from './format.js';
import { History } from './history.js';
import { type Gateway, linkTo, nameOf, type Sensor } from './model.js';
import { Confirm, Notes, useAction, Values } from './parts.js';
import { SensorCard } from './sensor-card.js';
import { SensorSettings } from './sensor-settings.js';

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
            ['Supply, idle', shown(check.idleVoltage, { unit: 'V' })],
            ['Supply, measuring', shown(check.activeVoltage, { unit: 'V' })],
          ]}
        />
      )}
    </>
  );
}

export function SensorPage({ gateway, sensor }: { gateway: Gateway; sensor: Sensor }): JSX.Element {
  const { info } = sensor;
  const action = useAction();
  const button = (title: string, name: 'measure' | 'verify', done: string): JSX.Element => (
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
        <div class="row" hidden={!gateway.isLive}>
          {button('Measure now', 'measure', 'Measured.')}
          {button('Run self-check', 'verify', 'The self-check has run.')}
          {sensor.status === 'offline' && (
            <>
              <a class="button" href={linkTo(gateway, 'bus')}>
                Replace its probe
              </a>
              <Confirm
                title="Forget this sensor"
                question={`Forget ${nameOf(info)}? Its settings go, and it leaves Home Assistant. Its history stays.`}
                onYes={() =>
                  action.run(() =>
                    connection.ask(gateway, 'forget', { sensor: info.sensor }).then(() => undefined),
                  )
                }
              />
            </>
          )}
          {info.rodLengthCm !== null && (
            <a class="button" href={linkTo(gateway, 'waveform', info.sensor)}>
              Waveform
            </a>
          )}
        </div>
        {action.outcome}
        <Notes
          texts={[
            ...new Set(sensor.state?.flags.flatMap(({ message }) => message ?? [])),
            ...(info.warnings ?? []),
          ]}
        />
        {info.offeredKeys && (
          <div class="note water">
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
        <h2 class="unseen">Now</h2>
        <div class="cards">
          <SensorCard gateway={gateway} sensor={sensor} />
          <section class="card" hidden={!gateway.isLive}>
            <div class="stack">
              <h3>Self-check</h3>
              <SelfCheck check={sensor.diagnostics} />
            </div>
          </section>
        </div>
      </div>
      <h2>History</h2>
      <History gateway={gateway} info={info} />
      {gateway.isLive && (
        <>
          <h2>Settings</h2>
          <SensorSettings gateway={gateway} info={info} />
          {info.fields.some(({ key }) => /^(vwc|permittivity|counts)/.test(key)) && (
            <>
              <h2>Calibration</h2>
              <CalibrationForm gateway={gateway} info={info} />
            </>
          )}
        </>
      )}
    </>
  );
}
