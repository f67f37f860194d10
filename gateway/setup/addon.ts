import { existsSync, readFileSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Static, Type } from '@sinclair/typebox';
import { Duration, OneOf } from '../../schemas/common.js';
import { type Config, LinkConfig } from '../../schemas/config.js';
import type { MqttUplink } from '../../schemas/uplinks.js';
import { linkFromFlags } from '../config/from-flags.js';
import { completeConfig, type LoadedConfig, loadConfig } from '../config/load.js';
import { ADDRESSES } from '../sdi12/address.js';
import { failedWith, GatewayError, messageOf, UsageError } from '../support/errors.js';
import { say } from '../support/output.js';
import { conforms, describeProblem, problemsIn } from '../support/validate.js';
import { findBus } from './find-bus.js';

const { Optional } = Type;
const Options = Type.Object({
  device: Type.String(),
  link: Optional(Type.String()),
  interval: Optional(Duration),
  units: Optional(OneOf(['metric', 'us'])),
  mqtt_url: Optional(Type.String()),
  mqtt_username: Optional(Type.String()),
  mqtt_password: Optional(Type.String()),
});
type Options = Static<typeof Options>;

const MqttService = Type.Object({
  data: Type.Object({
    host: Type.String(),
    port: Type.Integer(),
    ssl: Optional(Type.Boolean()),
    username: Optional(Type.String()),
    password: Optional(Type.String()),
  }),
});

/** What the Supervisor gives an add-on. */
export interface AddonHost {
  dataFolder: string;
  configFolder: string;
  supervisorUrl: string;
  token: string;
  /** Where the console listens, and the one address that may reach it. */
  ingress: { host: string; port: number; from: string };
}

function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

/** For the next start. A full disk must not stop this one. */
function keep<T>(path: string, value: T): T {
  try {
    writeFileSync(`${path}.new`, JSON.stringify(value), { mode: 0o600 });
    renameSync(`${path}.new`, path);
  } catch (error) {
    say(`Cannot write ${path} (${messageOf(error)}). Free some disk space.`);
  }
  return value;
}

const deviceAt = (path: string): string => (existsSync(path) ? realpathSync(path) : path);

async function brokerLogin(
  options: Options,
  { supervisorUrl, token, dataFolder }: AddonHost,
): Promise<Pick<MqttUplink, 'url' | 'username' | 'password'>> {
  const { mqtt_url: url, mqtt_username: username, mqtt_password: password } = options;
  if (username || (url && url !== 'mqtt://core-mosquitto'))
    return { url: url || 'mqtt://core-mosquitto', username, password };
  const fresh: unknown = await fetch(`${supervisorUrl}/services/mqtt`, {
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(30_000),
  })
    .then((response) => response.json())
    .catch(() => undefined);
  // Kept, so that readings are taken and stored while the broker is late or being installed again.
  const kept = join(dataFolder, 'mqtt.json');
  const answer = conforms(MqttService, fresh) ? keep(kept, fresh) : readJson(kept);
  if (!conforms(MqttService, answer))
    throw new GatewayError(
      'link-down',
      'Home Assistant provides no MQTT broker. Install and start the Mosquitto broker add-on.',
    );
  const { host, port, ssl, ...login } = answer.data;
  return {
    url: `${ssl ? 'mqtts' : 'mqtt'}://${host}:${port}`,
    username: login.username,
    password: login.password,
  };
}

/** What a search has found is kept, since it takes minutes. */
async function linkOf({ device: port, link = 'auto' }: Options, dataFolder: string): Promise<LinkConfig> {
  if (link !== 'auto')
    return linkFromFlags(['adapter', 'uart'].includes(link) ? { port, link } : { port, preset: link });
  const path = join(dataFolder, 'link.json');
  const known = readJson(path) as { port?: string; link?: unknown } | undefined;
  if (known?.port === port && conforms(LinkConfig, known.link)) return known.link;
  try {
    const found = await findBus({ port }, [...ADDRESSES], 1);
    return keep(path, { port, link: found.link }).link;
  } catch (error) {
    if (!failedWith(error, 'no-response', 'link-down')) throw error;
    say(`${messageOf(error)} The commonest kind of adapter is assumed until the next start.`);
    return linkFromFlags({ port });
  }
}

/** The add-on's options, under a `gateway.yaml` if there is one. */
export async function addonConfig(addonHost: AddonHost): Promise<LoadedConfig> {
  const { dataFolder, configFolder, ingress } = addonHost;
  const options = readJson(join(dataFolder, 'options.json'));
  if (!conforms(Options, options))
    throw new UsageError(
      `In the add-on's configuration, ${problemsIn(Options, options).map(describeProblem).join(' ')}`,
    );
  const defaults: Config = {
    id: 'home',
    dataDir: join(dataFolder, 'store'),
    ...(options.units === 'us' && { units: 'us' }),
    buses: [{ link: linkFromFlags({ port: options.device }), interval: options.interval ?? '5m' }],
  };
  const path = join(configFolder, 'gateway.yaml');
  const env = { MQTT_PASSWORD: options.mqtt_password, ...process.env };
  const config = existsSync(path)
    ? loadConfig(path, { env, defaults })
    : completeConfig(defaults, dataFolder);
  const written = JSON.stringify(config.buses) === JSON.stringify(defaults.buses) ? [] : config.buses;
  const isReplaced = written.some(
    ({ id = 'main', link }) =>
      id === 'main' || (link.type !== 'tcp' && deviceAt(link.path) === deviceAt(options.device)),
  );
  if (!isReplaced)
    config.buses = [{ ...defaults.buses[0], link: await linkOf(options, dataFolder) }, ...written];
  const { uplinks = [] } = config;
  if (!uplinks.some((uplink) => uplink.id === 'home' || (uplink.type === 'mqtt' && uplink.homeAssistant)))
    uplinks.push({
      id: 'home',
      type: 'mqtt',
      homeAssistant: true,
      ...(await brokerLogin(options, addonHost)),
    });
  // The console needs the embedded broker, though not its port.
  return {
    ...config,
    uplinks,
    broker: config.broker || { port: 0 },
    console: { host: ingress.host, port: ingress.port },
  };
}
