import { type JSX, render } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { BusPage } from './bus-page.js';
import { connection } from './connection.js';
import { Fleet } from './fleet.js';
import { Icon, type IconName } from './icons.js';
import { type Gateway, linkTo } from './model.js';
import { Overview } from './overview.js';
import { onSubmit } from './parts.js';
import { SensorPage } from './sensor-page.js';
import { NamesPage } from './sensor-settings.js';
import { SensorsPage } from './sensors-page.js';
import { WaveformPage } from './waveform-page.js';
import { NewZonePage, ZonePage } from './zone-page.js';

const { dataset } = document.documentElement;
/** Not a valid gateway id, so it cannot hide one. */
const FLEET = '#/*';
const NAME = 'SDI-12 Gateway';

function Brand({ gateway }: { gateway?: Gateway }): JSX.Element {
  return (
    <div class="brand">
      <img src="icon.svg" alt="" width="34" height="34" />
      <div>
        <b>{gateway?.id ?? NAME}</b>
        {gateway && <span class="soft small">{NAME}</span>}
      </div>
    </div>
  );
}

function Login(): JSX.Element {
  return (
    <form
      class="card stack login"
      onSubmit={onSubmit(({ username = '', password = '' }) => connection.open({ username, password }))}
    >
      <Brand />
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
  if (view === 'sensors') return <SensorsPage gateway={gateway} />;
  if (view === 'names') return <NamesPage gateway={gateway} />;
  if (view === 'new-zone') return <NewZonePage gateway={gateway} />;
  const zone = view === 'zone' && gateway.zones.get(id ?? '')?.info;
  if (zone) return <ZonePage key={id} gateway={gateway} info={zone} />;
  const sensor = view === 'sensor' && gateway.sensor(id);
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
  const tabs: [string, IconName, string, boolean][] = gateway
    ? [
        ['Overview', 'drop', linkTo(gateway), !view || view.endsWith('zone')],
        ['Sensors', 'probe', linkTo(gateway, 'sensors'), ['sensors', 'sensor', 'names'].includes(view ?? '')],
      ]
    : [];
  if (gateway?.isLive)
    tabs.push(
      ['Bus', 'bus', linkTo(gateway, 'bus'), view === 'bus'],
      ['Waveform', 'wave', linkTo(gateway, 'waveform'), view === 'waveform'],
    );
  if (gateways.length > 1 || !gateway) tabs.unshift(['Fleet', 'fleet', FLEET, !gateway]);
  document.title = gateway ? `${gateway.id} · ${NAME}` : NAME;
  return (
    <>
      {connection.state === 'lost' && (
        <p class="note bad banner" role="alert">
          The connection is lost. What you see may be out of date. Reconnecting…
        </p>
      )}
      <header>
        <Brand gateway={gateway} />
        <nav>
          {tabs.map(([title, icon, href, current]) => (
            <a key={title} href={href} aria-current={current ? 'page' : undefined}>
              <Icon name={icon} />
              {title}
            </a>
          ))}
        </nav>
        <div class="row tools">
          {gateway?.health?.simulated && <span class="tag plain">Simulated data</span>}
          <button
            type="button"
            class="quiet"
            aria-label={dataset.theme === 'dark' ? 'Light theme' : 'Dark theme'}
            onClick={switchTheme}
          >
            <Icon name="theme" />
          </button>
          {connection.login && (
            <button type="button" class="quiet" aria-label="Log out" onClick={() => connection.open()}>
              <Icon name="leave" />
            </button>
          )}
        </div>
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
connection.open(connection.login);
draw();
