import { type JSX, render } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { BusPage } from './bus-page.js';
import { connection } from './connection.js';
import { Fleet } from './fleet.js';
import { type Gateway, linkTo } from './model.js';
import { Overview } from './overview.js';
import { onSubmit } from './parts.js';
import { SensorPage } from './sensor-page.js';
import { WaveformPage } from './waveform-page.js';

const { dataset } = document.documentElement;
/** Not a valid gateway id, so it cannot hide one. */
const FLEET = '#/*';

function Login(): JSX.Element {
  return (
    <form
      class="card stack login"
      onSubmit={onSubmit(({ username = '', password = '' }) => connection.open({ username, password }))}
    >
      <h1>Log in</h1>
      <label>
        User name
        <input name="username" autocomplete="username" autocapitalize="off" required />
      </label>
      <label>
        Password
        <input name="password" type="password" autocomplete="current-password" required />
      </label>
      <button type="submit" class="main">
        Log in
      </button>
      {connection.state === 'refused' && (
        <p class="note bad" role="alert">
          Wrong user name or password.
        </p>
      )}
    </form>
  );
}

function Page({ gateway, view, id }: { gateway: Gateway; view?: string; id?: string }): JSX.Element {
  if (view === 'bus') return <BusPage gateway={gateway} />;
  if (view === 'waveform') return <WaveformPage gateway={gateway} id={id} />;
  const sensor = view === 'sensor' ? gateway.sensors.find(({ info }) => info.sensor === id) : undefined;
  return sensor ? <SensorPage key={id} gateway={gateway} sensor={sensor} /> : <Overview gateway={gateway} />;
}

function switchTheme(): void {
  dataset.theme = dataset.theme === 'dark' ? 'light' : 'dark';
  localStorage.setItem('theme', dataset.theme);
  draw();
}

function App(): JSX.Element {
  const [failure] = useErrorBoundary();
  if (connection.state === 'login' || connection.state === 'refused')
    return (
      <main>
        <Login />
      </main>
    );
  const gateways = [...connection.gateways.values()].filter(({ status }) => status);
  const [, wanted, view, id] = location.hash.split('/');
  const gateway = wanted
    ? gateways.find((each) => each.id === wanted)
    : gateways.length === 1
      ? gateways[0]
      : undefined;
  const tabs: [string, string, boolean][] = gateway
    ? [
        ['Overview', linkTo(gateway), !view],
        ['Bus', linkTo(gateway, 'bus'), view === 'bus'],
        ['Waveform', linkTo(gateway, 'waveform'), view === 'waveform'],
      ]
    : [];
  if (gateways.length > 1 || !gateway) tabs.unshift(['Fleet', FLEET, !gateway]);
  return (
    <>
      {connection.state === 'lost' && (
        <p class="note bad banner" role="alert">
          The connection is lost. What you see may be out of date. Reconnecting…
        </p>
      )}
      <header class="row">
        <nav>
          {tabs.map(([title, href, current]) => (
            <a key={title} href={href} aria-current={current ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {gateway?.health?.simulated && <span class="tag warn">Simulated data</span>}
        <button type="button" onClick={switchTheme}>
          {dataset.theme === 'dark' ? 'Light' : 'Dark'}
        </button>
      </header>
      <main tabIndex={-1}>
        {failure ? (
          <p class="note bad">
            The broker holds a message that this page cannot read. Reload once it has been removed.
          </p>
        ) : gateway ? (
          <Page key={gateway.id} gateway={gateway} view={view} id={id} />
        ) : gateways.length > 0 ? (
          <Fleet gateways={gateways} />
        ) : (
          <p>Waiting for a gateway…</p>
        )}
      </main>
    </>
  );
}

let drawing: number | undefined;
function draw(): void {
  drawing = undefined;
  render(<App />, document.body);
}

dataset.theme =
  localStorage.getItem('theme') ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
// A fleet's retained topics come by the thousand, so they are drawn in batches.
connection.onChange = () => {
  if (drawing === undefined) drawing = window.setTimeout(draw, 80);
};
addEventListener('hashchange', () => {
  draw();
  scrollTo(0, 0);
  document.querySelector('main')?.focus({ preventScroll: true });
});
// Ages grow even when nothing arrives.
setInterval(draw, 1000);
connection.open();
draw();
