import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { SensorInfo } from '../../../schemas/payloads.js';
import { connection } from './connection.js';
import { type Gateway, nameOf } from './model.js';
import { Bar, onSubmit, useAction } from './parts.js';

interface Props {
  gateway: Gateway;
  info: SensorInfo;
  free: string[];
  onClose(done?: string): void;
}

export function Readdress({ gateway, info, free, onClose }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [to, setTo] = useState(free[0] ?? info.address);
  const [replaced, setReplaced] = useState('');
  const action = useAction();
  const silent = gateway.sensors.filter(({ status }) => status === 'offline').map((sensor) => sensor.info);
  useEffect(() => dialog.current?.showModal(), []);
  const move = (): void =>
    action.run(async () => {
      // With the address too, the gateway refuses if the probe has moved since this dialog opened.
      const moved = await connection.ask(gateway, 'set-address', {
        sensor: info.sensor,
        address: info.address,
        newAddress: to,
      });
      const now = replaced
        ? await connection.ask(gateway, 'replace', { sensor: replaced, with: moved.sensor })
        : info;
      onClose(`${nameOf(now)} now answers at address ${moved.address}.`);
      return undefined;
    });
  return (
    <dialog ref={dialog} onClose={() => onClose()} aria-label="Change the address">
      <form class="stack" onSubmit={onSubmit(move)}>
        <h3>Change the address of {nameOf(info)}?</h3>
        <p>
          {info.vendor} {info.model}, serial <b>{info.serial ?? 'unknown'}</b>, now at address{' '}
          <b>{info.address}</b> on bus {info.bus}. Its history stays with it.
        </p>
        <label>
          New address
          <select value={to} onChange={(event) => setTo(event.currentTarget.value)}>
            {free.map((address) => (
              <option key={address}>{address}</option>
            ))}
          </select>
        </label>
        {silent.length > 0 && (
          <label>
            In place of
            <select value={replaced} onChange={(event) => setReplaced(event.currentTarget.value)}>
              <option value="">No other probe</option>
              {silent.map((gone) => (
                <option key={gone.sensor} value={gone.sensor}>
                  {nameOf(gone)}, which is silent
                </option>
              ))}
            </select>
          </label>
        )}
        {replaced && <p class="note warn">This probe takes over its name, depth, zones and history.</p>}
        <div class="row">
          <button type="submit" class="main" disabled={action.busy || !to}>
            Move to {to}
          </button>
          <button type="button" disabled={action.busy} onClick={() => onClose()}>
            Cancel
          </button>
          {action.busy && <Bar progress={undefined} />}
        </div>
        {action.outcome}
      </form>
    </dialog>
  );
}
