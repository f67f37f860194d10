import { resolve } from 'node:path';
import { configPath, loadConfig } from '../config/load.js';
import { serverSection } from '../config/servers.js';
import { reachableHost } from '../setup/ports.js';
import { installService, unitFor } from '../setup/service.js';
import { print } from '../support/output.js';

export function install(options: { config?: string; print?: boolean }): void {
  const path = resolve(configPath(options.config));
  // The service will not have this shell's environment.
  const config = loadConfig(path, { env: {} });
  if (options.print) return void process.stdout.write(unitFor(path, config));
  installService(path, config);
  const page = serverSection(config, 'console');
  print('The gateway runs, and will at every boot. Its log: journalctl -u sdi12-gateway -f');
  if (page) print(`Open ${page.tls ? 'https' : 'http'}://${reachableHost(page.host)}:${page.port}/`);
}
