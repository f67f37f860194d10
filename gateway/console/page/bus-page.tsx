import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Progress } from '../../../schemas/commands.js';
import type { BusHealth, SensorInfo } from '../../../schemas/payloads.js';
import { ADDRESSES } from '../../sdi12/address.js';
import { connection } from './connection.js';
import { HOUR_MS, localTime } from './format.js';
import { type Gateway, linkTo, nameOf } from './model.js';
import { Bar, onSubmit, Table, Tag, useAction, useLoaded } from './parts.js';
import { Readdress } from './readdress.js';
import { Replace } from './replace.js';

const FACTORY_ADDRESS = '0';

function Terminal({ gateway, bus }: { gateway: Gateway; bus: string }): JSX.Element {
  const [lines, setLines] = useState<string[]>([]);
  const send = async ({ command = '' }: Record<string, string>): Promise<void> => {
    const answer = await connection.ask(gateway, 'raw', { bus, command }).then(
      ({ reply }) => reply,
      (error: Error) => error.message,
    );
    setLines((before) => [...before, `> ${command}`, answer].slice(-20));
  };
  return (
    <form class="card" onSubmit={onSubmit((fields) => void send(fields))}>
      <pre role="log">{lines.join('\n')}</pre>
      <div class="row form">
        <label>
          SDI-12 command
          <input name="command" placeholder="1I!" required autocapitalize="off" autocomplete="off" />
        </label>
        <button type="submit">Send</button>
      </div>
    </form>
  );
}

function Bus({ gateway, bus, health }: { gateway: Gateway; bus: string; health: BusHealth }): JSX.Element {
  const [progress, setProgress] = useState<Progress>();
  const [moving, setMoving] = useState<SensorInfo>();
  const [moved, setMoved] = useState<string>();
  const scan = useAction();
  const sensors = gateway.sensors.filter(({ info }) => info.bus === bus);
  const present = sensors.filter(({ status }) => status === 'online').map(({ info }) => info);
  const at = (address: string): SensorInfo | undefined => present.find((info) => info.address === address);
  const reserved = [...health.collisions, health.adapterAddress];
  // The factory address is kept free for the next new probe.
  const free = [...ADDRESSES.slice(1), FACTORY_ADDRESS].filter(
    (address) => !reserved.includes(address) && !sensors.some(({ info }) => info.address === address),
  );
  const vacated = sensors
    .map(({ info }) => info)
    .filter(({ address }) => !at(address) && !reserved.includes(address));
  const fresh = at(FACTORY_ADDRESS);
  // A scan makes the gateway watch the factory address closely for an hour.
  useEffect(() => {
    const look = (): void =>
      void connection.ask(gateway, 'scan', { bus, addresses: FACTORY_ADDRESS }).catch(() => {});
    look();
    const timer = setInterval(look, HOUR_MS / 2);
    return () => clearInterval(timer);
  }, [gateway, bus]);
  const startScan = (): void =>
    scan.run(
      async () =>
        `Sensors found: ${(await connection.ask(gateway, 'scan', { bus }, setProgress)).sensors.length}.`,
    );

  function cell(address: string): JSX.Element {
    const [here, gone] = [at(address), vacated.find((info) => info.address === address)];
    if (health.collisions.includes(address))
      return (
        <button key={address} type="button" class="bad" disabled aria-label={`${address}: two sensors`}>
          {address}!
        </button>
      );
    if (here)
      return (
        <button
          key={address}
          type="button"
          class="good"
          title={nameOf(here)}
          aria-label={`${address}: ${nameOf(here)}`}
          onClick={() => setMoving(here)}
        >
          {address}
        </button>
      );
    if (gone)
      return (
        <button
          key={address}
          type="button"
          class="warn"
          title={nameOf(gone)}
          aria-label={`${address}: ${nameOf(gone)}, offline`}
          onClick={() => location.assign(linkTo(gateway, 'sensor', gone.sensor))}
        >
          {address}
        </button>
      );
    return <span key={address}>{address}</span>;
  }

  return (
    <section class="stack">
      <h2>Bus {bus}</h2>
      {health.error && <p class="note bad">{health.error}</p>}
      <div role="status">{moved && <p class="note good">{moved}</p>}</div>
      <div class="pair">
        <div class="card">
          <h3>Add a probe</h3>
          {fresh ? (
            <>
              <p>
                Step 2 of 2. {fresh.vendor} {fresh.model}, serial <b>{fresh.serial ?? 'unknown'}</b>, is at
                the factory address 0. Move it before you plug in another.
              </p>
              <button type="button" class="main" onClick={() => setMoving(fresh)}>
                Give it an address
              </button>
            </>
          ) : (
            <p>
              Step 1 of 2. Plug in <b>one</b> new probe. It appears here within a few seconds; if not, press
              Scan.
            </p>
          )}
        </div>
        <Replace gateway={gateway} />
      </div>
      <div class="card">
        <div class="row spread">
          <h3>Addresses</h3>
          <button type="button" disabled={scan.busy} onClick={startScan}>
            Scan
          </button>
          {scan.busy && <Bar progress={progress} />}
        </div>
        <div class="map">{ADDRESSES.map(cell)}</div>
        <p class="soft">
          Choose a sensor to change its address. Key: <Tag tone="good">answers</Tag>{' '}
          <Tag tone="warn">offline</Tag> <Tag tone="bad">shared</Tag>
        </p>
        {scan.outcome}
      </div>
      {moving && (
        <Readdress
          gateway={gateway}
          info={moving}
          free={free}
          onClose={(done) => {
            setMoving(undefined);
            setMoved(done);
          }}
        />
      )}
      {gateway.health?.rawAllowed && <Terminal gateway={gateway} bus={bus} />}
    </section>
  );
}

export function BusPage({ gateway }: { gateway: Gateway }): JSX.Element {
  // The gateway sends its health after each command, so that is when the trail may have grown.
  const { data } = useLoaded(`${gateway.health?.time} ${Math.floor(Date.now() / 10_000)}`, () =>
    connection.ask(gateway, 'audit', { limit: 20 }),
  );
  const rows = (data?.entries ?? []).map(
    ({ time, command, request: { id: _id, expires: _expires, ...args }, user, via, status, error }) => [
      localTime(time),
      `${command} ${Object.entries(args)
        .map(([key, value]) => `${key}=${typeof value === 'object' ? JSON.stringify(value) : value}`)
        .join(' ')}`,
      user ?? via,
      error ?? status,
    ],
  );
  return (
    <>
      <h1>Probes and addresses</h1>
      {Object.entries(gateway.health?.buses ?? {}).map(([bus, health]) => (
        <Bus key={bus} gateway={gateway} bus={bus} health={health} />
      ))}
      <h2>Audit trail</h2>
      {rows.length > 0 ? (
        <div class="audit">
          <Table head={['When', 'What', 'Who', 'Outcome']} rows={rows} />
        </div>
      ) : (
        <p class="soft">Nothing has been changed yet.</p>
      )}
    </>
  );
}
