import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';

/** A fresh authority, a server certificate for loopback, and a client certificate. Returns their paths. */
export function certificates(folder) {
  const make = (name, ...extra) => {
    const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
    const common = 'req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1'.split(' ');
    execFileSync('openssl', [...common, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...extra], {
      stdio: 'pipe',
    });
    chmodSync(key, 0o644);
    return { cert, key };
  };
  const authority = make('authority');
  const signed = ['-CA', authority.cert, '-CAkey', authority.key, '-addext', 'basicConstraints=CA:FALSE'];
  return {
    ca: authority.cert,
    server: make('localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'),
    client: make('client', ...signed),
  };
}
