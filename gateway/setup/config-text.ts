import type { LinkConfig } from '../../schemas/config.js';
import type { BrokerLogin } from './home-assistant.js';
import type { ScanResult } from './scan-bus.js';

export const CONSOLE_USER = 'admin';

export interface Plan {
  id: string;
  link: LinkConfig;
  sensors: ScanResult['sensors'];
  broker?: BrokerLogin;
  brokerPort: number;
  console: { host: string; port: number; password?: string };
}

/** JSON is valid YAML, and keeps any text on its line. */
const text = (value: unknown): string => JSON.stringify(value).replaceAll('${', '$$${');

export function secretsOf({ broker, console }: Plan): Record<string, string> {
  return {
    ...(broker?.password && { MQTT_PASSWORD: broker.password }),
    ...(console.password && { CONSOLE_PASSWORD: console.password }),
  };
}

export function configText({ id, link, sensors, broker, brokerPort, console }: Plan): string {
  const linkText = Object.entries(link).map(([key, value]) => `${key}: ${text(value)}`);
  const entries = sensors.map(({ address, vendor, model, serial }) =>
    `      - { address: "${address}" }  # ${vendor} ${model} ${serial}`.trimEnd(),
  );
  const login = [
    ...(broker?.username ? [`username: ${text(broker.username)}`] : []),
    ...(broker?.password ? [`password: "\${MQTT_PASSWORD}"`] : []),
  ];
  const uplink = `{ ${['id: home', 'type: mqtt', `url: ${text(broker?.url ?? 'mqtt://homeassistant.local')}`, ...login, 'homeAssistant: true'].join(', ')} }`;
  return `# Check this file with: sdi12-gateway check
# Passwords are in secrets.env, beside it.
id: ${text(id)}  # topics are under sdi12/${id}/
dataDir: ./data  # where readings are stored

buses:
  - link: { ${linkText.join(', ')} }
    interval: 5m
    # Names, depths and zones are set in the console, or here: { address: "1", name: bed-1-10cm, depth: 10cm }.
    sensors:
${entries.join('\n')}

console: { host: ${text(console.host)}, port: ${console.port} }
broker:
  port: ${brokerPort}
${console.password ? `  users:\n    - { username: ${CONSOLE_USER}, password: "\${CONSOLE_PASSWORD}", role: operator }\n` : ''}
${broker ? `uplinks:\n  - ${uplink}` : `# To send readings to Home Assistant or another broker:\n# uplinks:\n#   - ${uplink}`}
`;
}
