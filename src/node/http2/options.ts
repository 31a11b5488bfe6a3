import type { X509Certificate } from 'node:crypto';
import type { Settings as PeerSettings } from 'node:http2';
import { createSecureContext, type SecureContext } from 'node:tls';
import { checkInteger, isBytes, wrongType } from '../../arguments.js';
import { checkFunction } from '../../http/callbacks.js';
import type { FetchFunction } from '../../http/chain.js';
import { Pins } from './pins.js';
import type { PushObserver } from './push.js';

/** What a TLS handshake agreed on. */
export interface TlsHandshake {
  /** Such as `'TLSv1.3'`. */
  readonly protocol: string;
  /** The cipher suite, by its IETF name. */
  readonly cipher: string;
  /** `'h2'`, `'http/1.1'`, or undefined if the server chose none. */
  readonly alpnProtocol: string | undefined;
  /** The server's certificate, and then each one that signed the one before. */
  readonly peerCertificates: readonly X509Certificate[];
}

/** Hears what connections do. Every method is optional, and what one throws is dropped. Later releases may add more. */
export interface Http2EventListener {
  /** One of `connectEnd` and `connectFailed` follows. */
  connectStart?(origin: string): unknown;
  /** The certificate has been verified, and has matched any pins. */
  secureConnectEnd?(origin: string, handshake: TlsHandshake): unknown;
  /** The server's first settings have come, so requests can go out. `connectionClosed` follows in the end. */
  connectEnd?(origin: string): unknown;
  /** There is no connection. The code of `error` is `'UNSUPPORTED'` if the server has no HTTP/2. */
  connectFailed?(origin: string, error: unknown): unknown;
  /** The server has sent settings. */
  settings?(origin: string, settings: PeerSettings): unknown;
  /** The server has answered a ping. */
  ping?(origin: string, durationMillis: number): unknown;
  /** The server takes no more requests on this connection. */
  goAway?(origin: string, errorCode: number, lastStreamId: number): unknown;
  /** The server has named an alternative service, in a frame or a header. The transport does not use it. */
  altSvc?(origin: string, value: string): unknown;
  connectionClosed?(origin: string): unknown;
}

/** How an `Http2Transport` connects. */
export interface Http2TransportOptions {
  /** Whether `http:` origins are taken to speak HTTP/2. Default: false, so they go to `fallbackFetch`. */
  priorKnowledge?: boolean | undefined;
  /** Takes pushed streams. Without one, servers are told not to push. */
  pushObserver?: PushObserver | undefined;
  /** How often to ping. A connection that is silent from one ping until the next is due fails. Default: never. */
  pingIntervalMillis?: number | undefined;
  /** How long DNS, TCP, TLS and the server's first settings may take in all. Default: 10,000. */
  connectTimeoutMillis?: number | undefined;
  /** How long a connection without streams stays open. Default: 60,000. */
  idleTimeoutMillis?: number | undefined;
  /** The certificates to trust in place of Node's own, as PEM. `fallbackFetch` does not get them. */
  ca?: string | Uint8Array | readonly (string | Uint8Array)[] | undefined;
  /** For a host name, `*.name` or `**.name`, the keys of which its chain must hold one, each as `sha256/<base64>`. */
  pins?: Readonly<Record<string, readonly string[]>> | undefined;
  eventListener?: Http2EventListener | undefined;
  /** Sends the requests to origins without HTTP/2. Default: the global `fetch`, as it is when the transport is made. */
  fallbackFetch?: FetchFunction | undefined;
}

/** The options, checked and complete. */
export interface Settings {
  readonly priorKnowledge: boolean;
  readonly pushObserver: PushObserver | undefined;
  readonly pingIntervalMillis: number;
  readonly connectTimeoutMillis: number;
  readonly idleTimeoutMillis: number;
  readonly secureContext: SecureContext | undefined;
  readonly pins: Pins;
  readonly eventListener: Http2EventListener | undefined;
  readonly fallbackFetch: FetchFunction;
}

/** Checks `options` and fills in the defaults. */
export function toSettings(options: Http2TransportOptions): Settings {
  checkObject('options', options);
  // The global is read now, since the transport's own `fetch` may be about to take its place.
  const { priorKnowledge = false, pushObserver, eventListener, ca, pins = {}, fallbackFetch = fetch } = options;
  const { pingIntervalMillis = Infinity, connectTimeoutMillis = 10_000, idleTimeoutMillis = 60_000 } = options;
  const times = { pingIntervalMillis, connectTimeoutMillis, idleTimeoutMillis };
  for (const [name, millis] of Object.entries(times)) {
    if (millis !== Infinity) checkInteger(name, millis, 1, 2 ** 31 - 1);
  }
  if (typeof priorKnowledge !== 'boolean') throw wrongType('priorKnowledge', 'a boolean', priorKnowledge);
  for (const [name, value] of Object.entries({ pushObserver, eventListener, pins })) checkObject(name, value);
  for (const name of pushObserver ? (['onRequest', 'onHeaders', 'onData', 'onReset'] as const) : []) {
    checkFunction(`pushObserver.${name}`, Reflect.get(pushObserver!, name));
  }
  checkFunction('fallbackFetch', fallbackFetch);
  const secureContext = ca === undefined ? undefined : createSecureContext({ ca: [ca].flat().map(toPem) });
  return { ...times, priorKnowledge, pushObserver, eventListener, fallbackFetch, secureContext, pins: new Pins(pins) };
}

function checkObject(name: string, value: unknown): void {
  if (value !== undefined && (typeof value !== 'object' || !value)) throw wrongType(name, 'an object', value);
}

// Node passes over anything else in silence, a file's path for one.
function toPem(ca: unknown): string {
  const text = isBytes(ca) ? new TextDecoder().decode(ca) : ca;
  if (typeof text !== 'string' || !text.includes('CERTIFICATE-----')) {
    throw new TypeError('ca must hold certificates in PEM form');
  }
  return text;
}
