import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Programs that suites need, with the Debian package of each and the suites that go without it. */
export const TOOLS = {
  socat: { apt: 'socat', suites: 'serial end-to-end' },
  mosquitto: { apt: 'mosquitto', suites: 'uplink and Mosquitto end-to-end' },
  mosquitto_pub: { apt: 'mosquitto-clients', suites: 'commands end-to-end' },
  mosquitto_passwd: { apt: 'mosquitto', suites: 'fleet' },
  ser2net: { apt: 'ser2net', suites: 'TCP link' },
  jinja2: { apt: 'python3-jinja2', suites: 'Home Assistant' },
  chromium: { apt: 'chromium', suites: 'console' },
  influxd: { apt: 'influxdb', suites: 'InfluxDB' },
  prlimit: { apt: 'util-linux', suites: 'disk that refuses' },
  'systemd-analyze': { apt: 'systemd', suites: 'systemd' },
  openssl: { apt: 'openssl', suites: 'TLS' },
};

export function pathOf(tool) {
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
    '/usr/local/sbin',
    '/usr/lib/python3/dist-packages',
  ];
  return folders.map((folder) => join(folder, tool)).find((path) => existsSync(path));
}

/** For `describe.skipIf`. A Docker engine stands in for the Mosquitto binary. */
export function lacks(...tools) {
  return tools.some((tool) => !pathOf(tool) && !(tool === 'mosquitto' && process.env.TEST_DOCKER));
}
