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
  /** Addresses of sensors that are gone. */
  vacated: SensorInfo[];
  onClose(done?: string): void;
}

export function Readdress({ gateway, info, free, vacated, onClose }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [to, setTo] = useState(free[0] ?? vacated[0]?.address ?? '');
  const action = useAction();
  const replaced = vacated.find(({ address }) => address === to);
  useEffect(() => dialog.current?.showModal(), []);
  const move = (): void =>
    action.run(async () => {
      // With the address too, the gateway refuses if the probe has moved since this dialog opened.
      const { address } = await connection.ask(gateway, 'set-address', {
        sensor: info.sensor,
        address: info.address,
        newAddress: to,
      });
      onClose(`${nameOf(info)} now answers at address ${address}.`);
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
            {vacated.map((gone) => (
              <option key={gone.sensor} value={gone.address}>
                {gone.address}, in place of the silent {nameOf(gone)}
              </option>
            ))}
          </select>
        </label>
        {replaced && (
          <p class="note warn">
            Unless the configuration names this probe, it takes over the name, depth and zones of{' '}
            {nameOf(replaced)}.
          </p>
        )}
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
