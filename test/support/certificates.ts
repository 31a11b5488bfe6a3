import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inTemporaryDirectory } from './oracles.js';

/** PEM texts, named as Node's TLS options name them, and the pins of the two public keys. */
export interface Certificates {
  ca: string;
  cert: string;
  key: string;
  pin: string;
  caPin: string;
}

function pinOf(certificate: string) {
  const publicKey = new X509Certificate(certificate).publicKey.export({ type: 'spki', format: 'der' });
  return `sha256/${createHash('sha256').update(publicKey).digest('base64')}`;
}

/** A new authority, and a server certificate that it signed for `names`. They last two days. */
export function makeCertificates(names = 'DNS:localhost,IP:127.0.0.1'): Promise<Certificates> {
  return inTemporaryDirectory(async (directory) => {
    const make = (options: string) => {
      const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 ${options}`;
      execFileSync('openssl', command.split(' '), { cwd: directory, stdio: 'pipe' });
    };
    make('-subj /CN=authority -keyout ca-key -out ca');
    const extensions = `-addext subjectAltName=${names} -addext basicConstraints=CA:FALSE`;
    make(`-subj /CN=server -keyout key -out cert -CA ca -CAkey ca-key ${extensions}`);
    const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) => readFileSync(join(directory, name), 'utf8'));
    return { ca, cert, key, pin: pinOf(cert), caPin: pinOf(ca) };
  });
}
