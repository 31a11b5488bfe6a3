// Arguments are checked here, since each runtime has its own rules and its own errors.
import { checkInteger, describe, isBytes, wrongType } from '../../arguments.js';
import { ByteString, bytesOf } from '../../buffer/byte-string.js';
import { utf8Size } from '../../buffer/utf8.js';
import { TOKEN } from '../bodies/header-text.js';
import { checkCallback } from '../callbacks.js';
import { type Settings, toTimeout } from '../options.js';
import { CloseCode, findConstructor } from './platform.js';
import type { WebSocketConstructor, WebSocketListener, WebSocketOptions } from './types.js';

/** The default limit on the bytes that wait in each direction. */
export const DEFAULT_QUEUE_SIZE = 16 * 1024 * 1024;

/** A control frame holds 125 bytes, and the code takes two (RFC 6455, section 5.5). */
const MAXIMUM_REASON_SIZE = 123;

/** The arguments of `newWebSocket`, checked and complete. */
export interface WebSocketPlan {
  readonly WebSocket: WebSocketConstructor;
  readonly url: URL;
  readonly protocols: string[];
  readonly signal: AbortSignal | undefined;
  readonly maxQueueSize: number;
  readonly openTimeoutMillis: number;
  readonly closeTimeoutMillis: number;
}

/** Checks the arguments of `newWebSocket`, and adds what the client's settings say. */
export function planWebSocket(settings: Settings, url: string | URL, options: WebSocketOptions): WebSocketPlan {
  if (typeof options !== 'object' || !options) throw wrongType('options', 'an object', options);
  const { protocols = [], signal, maxQueueSize = DEFAULT_QUEUE_SIZE, closeTimeoutMillis = 60_000 } = options;
  if (signal && typeof signal.addEventListener !== 'function') throw wrongType('signal', 'an AbortSignal', signal);
  checkInteger('maxQueueSize', maxQueueSize, 1);
  return {
    url: toWebSocketUrl(url, settings.baseUrl),
    protocols: toProtocols(protocols),
    signal,
    maxQueueSize,
    openTimeoutMillis: Math.min(settings.callTimeoutMillis, settings.readTimeoutMillis),
    closeTimeoutMillis: toTimeout('closeTimeoutMillis', closeTimeoutMillis),
    WebSocket: findConstructor(settings.WebSocket),
  };
}

function toWebSocketUrl(given: string | URL, baseUrl: URL | undefined): URL {
  if (typeof given !== 'string' && !(given instanceof URL)) throw wrongType('url', 'a string or a URL', given);
  const url = new URL(given, baseUrl ?? globalThis.location?.href);
  if (!/^(ws|http)s?:$/.test(url.protocol)) throw wrongType('The scheme', 'ws, wss, http or https', url.protocol);
  url.protocol = url.protocol.replace('http', 'ws');
  url.hash = '';
  return url;
}

function toProtocols(protocols: readonly string[]): string[] {
  if (!Array.isArray(protocols as unknown)) throw wrongType('protocols', 'an array', protocols);
  const seen = new Set<string>();
  for (const protocol of protocols) {
    if (typeof protocol !== 'string' || !TOKEN.test(protocol)) throw wrongType('Each protocol', 'a token', protocol);
    if (seen.has(protocol)) throw new TypeError(`protocols has ${describe(protocol)} twice`);
    seen.add(protocol);
  }
  return [...seen];
}

/** Throws unless `listener` is one. */
export function checkListener(listener: WebSocketListener): void {
  if (typeof listener !== 'object' || !listener) throw wrongType('listener', 'an object', listener);
  for (const name of ['onOpen', 'onMessage', 'onClosing', 'onClosed', 'onFailure'] as const) {
    checkCallback(name, listener[name]);
  }
}

/** Throws unless a browser would send this Close frame. */
export function checkClose(code: number, reason: string): void {
  if (typeof code !== 'number') throw wrongType('code', 'a number', code);
  if (code !== CloseCode.normal) checkInteger('A code other than 1000', code, 3000, 4999);
  if (typeof reason !== 'string') throw wrongType('reason', 'a string', reason);
  checkInteger('The size of reason in UTF-8', utf8Size(reason), 0, MAXIMUM_REASON_SIZE);
}

/** The text or the bytes of `message`, uncopied. */
export function dataOf(message: string | ByteString | Uint8Array): string | Uint8Array {
  if (typeof message === 'string' || isBytes(message)) return message;
  if (message instanceof ByteString) return bytesOf(message);
  throw wrongType('message', 'a string, a ByteString or a Uint8Array', message);
}
