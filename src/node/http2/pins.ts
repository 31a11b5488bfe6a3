import { createHash, X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { domainToASCII } from 'node:url';
import { wrongType } from '../../arguments.js';
import { CertificateMismatchError } from '../../errors.js';

const PIN = /^sha256\/[A-Za-z0-9+/]{43}=$/;

interface Rule {
  readonly wildcard: string;
  readonly name: string;
  readonly pins: readonly string[];
}

/** Which public keys each host must show. */
export class Pins {
  readonly #rules: Rule[];

  constructor(pins: Readonly<Record<string, readonly string[]>>) {
    // A Map has no entries to be seen here, and would pin nothing.
    if (Symbol.iterator in pins) throw wrongType('pins', 'a plain object', pins);
    this.#rules = Object.entries(pins).map(([pattern, list]) => toRule(pattern, list));
  }

  /** Whether any pattern matches `hostname`, which is as a `URL` gives it. */
  has(hostname: string): boolean {
    return this.#rules.some((rule) => matches(rule, hostname));
  }

  /** Throws if `hostname` has pins and `chain` holds none of them. */
  check(hostname: string, chain: readonly X509Certificate[]): void {
    const expected = this.#rules.flatMap((rule) => (matches(rule, hostname) ? rule.pins : []));
    if (expected.length === 0 || chain.some((certificate) => expected.includes(pinOf(certificate)))) return;
    const found = chain.map((certificate) => `${pinOf(certificate)} (${JSON.stringify(certificate.subject ?? '')})`);
    throw new CertificateMismatchError(
      `No certificate of ${hostname} matches its pins. The chain has ${found.join(', ')}. Pinned: ${expected.join(', ')}`,
    );
  }
}

function toRule(pattern: string, pins: readonly string[]): Rule {
  const [, wildcard = '', host = ''] = /^(\*\*?\.)?(.*)$/s.exec(pattern)!;
  const name = /[*/\\?#]/.test(host) ? '' : withoutRootDot(domainToASCII(host));
  if (!name || name.startsWith('.')) throw wrongType('Each key of pins', 'a host name, *.name or **.name', pattern);
  if (!Array.isArray(pins) || pins.length === 0) throw wrongType(`The pins of ${pattern}`, 'a non-empty array', pins);
  for (const pin of pins as unknown[]) {
    if (typeof pin !== 'string' || !PIN.test(pin)) throw wrongType('Each pin', '"sha256/" and a hash in base64', pin);
  }
  return { wildcard, name, pins: [...(pins as string[])] };
}

function withoutRootDot(hostname: string): string {
  return hostname.endsWith('.') ? hostname.slice(0, -1) : hostname;
}

function matches({ wildcard, name }: Rule, hostname: string): boolean {
  const host = withoutRootDot(hostname);
  if (wildcard === '*.') return host.includes('.') && host.slice(host.indexOf('.') + 1) === name;
  return host === name || (wildcard === '**.' && host.endsWith(`.${name}`));
}

function pinOf({ publicKey }: X509Certificate): string {
  const key = publicKey.export({ type: 'spki', format: 'der' });
  return `sha256/${createHash('sha256').update(key).digest('base64')}`;
}

/**
 * The peer's certificate and those that signed it. Node links what the peer sent by name alone, and a peer can send
 * any certificate, so the chain ends at the first link whose signature does not hold.
 */
export function verifiedChain(socket: TLSSocket): X509Certificate[] {
  const chain: X509Certificate[] = [];
  let link: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  for (; link?.raw; link = link.issuerCertificate) {
    const certificate = new X509Certificate(link.raw);
    if (chain.some(({ raw }) => raw.equals(certificate.raw))) break;
    if (chain.length > 0 && !(certificate.ca && chain.at(-1)!.verify(certificate.publicKey))) break;
    chain.push(certificate);
  }
  return chain;
}
