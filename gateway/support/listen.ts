import type { AddressInfo, Server } from 'node:net';
import { GatewayError, messageOf, systemCodeOf } from './errors.js';

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || host === '[::1]' || /^127(\.\d{1,3}){3}$/.test(host);
}

/** Resolves with the port. `setting` names the configuration section to change when it fails. */
export function listen(server: Server, host: string, port: number, setting: string): Promise<number> {
  return new Promise((resolve, reject) => {
    // Stays attached: a failed accept, as when file handles run out, must not end the process.
    server.on('error', (error) => {
      const causes: Record<string, string> = {
        EADDRINUSE: `Port ${port} on ${host} is taken by another program. Stop that program, or set another ${setting}.port.`,
        EACCES: `This user may not open port ${port}. Set ${setting}.port to 1024 or above.`,
        EADDRNOTAVAIL: `This computer has no address ${host}. Correct ${setting}.host.`,
      };
      const fallback = `Cannot listen on ${host}:${port}: ${messageOf(error)}. Check ${setting}.host.`;
      reject(new GatewayError('busy', causes[systemCodeOf(error)] ?? fallback));
    });
    server.listen(port, host, () => resolve((server.address() as AddressInfo).port));
  });
}
