import { readFileSync } from 'node:fs';
import type { ClientTls } from '../../schemas/uplinks.js';

export interface TlsOptions {
  ca?: Buffer;
  cert?: Buffer;
  key?: Buffer;
  servername?: string;
}

/** Read for each connection, so that a renewed certificate needs no restart. */
export function readTls(tls: ClientTls = {}): TlsOptions {
  return {
    ...(tls.ca && { ca: readFileSync(tls.ca) }),
    ...(tls.cert && { cert: readFileSync(tls.cert) }),
    ...(tls.key && { key: readFileSync(tls.key) }),
    ...(tls.servername && { servername: tls.servername }),
  };
}
