import { checkInteger, wrongType } from '../arguments.js';
import type { Awaitable } from '../closeable.js';
import type { HeadersInit } from '../platform-types.js';
import type { HttpCache } from './cache/http-cache.js';
import { checkCallback, checkFunction } from './callbacks.js';
import type { FetchFunction, Interceptor } from './chain.js';
import { Dispatcher } from './dispatcher.js';
import type { HttpEventListener } from './events.js';
import { type RetryOptions, type RetryPolicy, toRetryPolicy } from './retry.js';
import type { WebSocketConstructor } from './web-socket/types.js';

/** Answers a 401 with the request to send instead, or with nothing to give up. `request` is a copy, free to change. */
export type Authenticator = (response: Response, request: Request) => Awaitable<Request | null | undefined>;

/** Keeps cookies between calls. The `CookieJar` of tough-cookie is one. */
export interface CookieJar {
  /** The value of the `Cookie` header for `url`, or an empty string. */
  getCookieString(url: string): Awaitable<string>;
  /** Takes one `Set-Cookie` header. It may throw to refuse it. */
  setCookie(setCookie: string, url: string): unknown;
}

/** The options of an `HttpClient`. */
export interface HttpClientOptions {
  /** What relative URLs are resolved against, as by `new URL(url, baseUrl)`. */
  baseUrl?: string | URL | undefined;
  /** Added to requests that lack them. Those that may be credentials stay within one origin. */
  headers?: HeadersInit | undefined;
  /** Run once a call, first to last, around all else. */
  interceptors?: readonly Interceptor[] | undefined;
  /** Run once for each request that goes to the network. */
  networkInterceptors?: readonly Interceptor[] | undefined;
  /** Default: a new one. */
  dispatcher?: Dispatcher | undefined;
  cache?: HttpCache | undefined;
  /** Unused in a browser, which keeps cookies itself. */
  cookieJar?: CookieJar | undefined;
  authenticator?: Authenticator | undefined;
  /** The origins that `authenticator` answers, besides that of `baseUrl` or, without one, of the call's URL. */
  authenticatorOrigins?: readonly string[] | undefined;
  /** Default: false. */
  retry?: RetryOptions | boolean | undefined;
  /** False makes `redirect: 'manual'` the default. Default: true. */
  followRedirects?: boolean | undefined;
  /** The limit on a whole call, from leaving the queue to the end of the body. Default: none. */
  callTimeoutMillis?: number | undefined;
  /** The limit on each wait for the server: for the headers, and for each chunk of the body. Default: none. */
  readTimeoutMillis?: number | undefined;
  eventListener?: HttpEventListener | undefined;
  /** What sends requests. Default: the global `fetch`, looked up at each call. */
  fetch?: FetchFunction | undefined;
  /** What `newWebSocket` connects with. Default: the global `WebSocket`, which Node 20 lacks. */
  WebSocket?: WebSocketConstructor | undefined;
}

/** A client's options, checked and complete. */
export interface Settings extends HttpClientOptions {
  baseUrl: URL | undefined;
  headers: [string, string][];
  interceptors: readonly Interceptor[];
  networkInterceptors: readonly Interceptor[];
  dispatcher: Dispatcher;
  authenticatorOrigins: readonly string[];
  retry: RetryPolicy | undefined;
  callTimeoutMillis: number;
  readTimeoutMillis: number;
}

/** Checks `options`, and copies what their owner could change later. */
export function toSettings(options: HttpClientOptions): Settings {
  if (typeof options !== 'object' || !options) throw wrongType('options', 'an object', options);
  const { baseUrl, dispatcher = new Dispatcher(), authenticatorOrigins = [] } = options;
  if (!(dispatcher instanceof Dispatcher)) throw wrongType('dispatcher', 'a Dispatcher', dispatcher);
  for (const name of ['authenticator', 'fetch', 'WebSocket'] as const) checkCallback(name, options[name]);
  checkShape('cache', 'an HttpCache', options.cache, ['intercept']);
  checkShape('cookieJar', 'a CookieJar', options.cookieJar, ['getCookieString', 'setCookie']);
  checkShape('eventListener', 'an object', options.eventListener, []);
  const headers: [string, string][] = [];
  new Headers(options.headers).forEach((value, name) => headers.push([name, value]));
  return {
    ...options,
    baseUrl: baseUrl === undefined ? undefined : toUrl('baseUrl', baseUrl),
    headers,
    interceptors: toInterceptors('interceptors', options.interceptors),
    networkInterceptors: toInterceptors('networkInterceptors', options.networkInterceptors),
    dispatcher,
    authenticatorOrigins: authenticatorOrigins.map((origin) => toUrl('Each origin', origin).origin),
    retry: toRetryPolicy(options.retry),
    callTimeoutMillis: toTimeout('callTimeoutMillis', options.callTimeoutMillis),
    readTimeoutMillis: toTimeout('readTimeoutMillis', options.readTimeoutMillis),
  };
}

function checkShape(name: string, expected: string, value: unknown, methods: string[]): void {
  if (value === undefined) return;
  const lacks = (method: string): boolean => typeof (value as Record<string, unknown>)[method] !== 'function';
  if (typeof value !== 'object' || !value || methods.some(lacks)) throw wrongType(name, expected, value);
}

function toUrl(name: string, url: string | URL): URL {
  try {
    return new URL(url, globalThis.location?.href);
  } catch {
    throw wrongType(name, 'an absolute URL', url);
  }
}

function toInterceptors(name: string, interceptors: readonly Interceptor[] = []): Interceptor[] {
  if (!Array.isArray(interceptors as unknown)) throw wrongType(name, 'an array', interceptors);
  for (const interceptor of interceptors) checkFunction(`Each of ${name}`, interceptor);
  return [...interceptors];
}

/** Checks a time limit. `Infinity` stands for none. */
export function toTimeout(name: string, millis = Infinity): number {
  if (millis !== Infinity) checkInteger(name, typeof millis === 'number' ? Math.ceil(millis) : millis, 1);
  return millis;
}
