import { ignore } from '../io/promises.js';
import type { BodyInit } from '../platform-types.js';
import { bodyMethods } from './body-methods.js';
import { isBrowser } from './runtime.js';

/** How a response came about. The related responses have a status, headers and a URL, but no body. */
export interface ResponseInfo {
  /** The request that it answers, after any redirect or authentication. */
  readonly request: Request;
  /** The redirect, challenge or failure that led to `request`. */
  readonly priorResponse?: Response | undefined;
  /** What the cache held, if that was used or validated. */
  readonly cacheResponse?: Response | undefined;
  /** What the network answered, unless the cache answered alone. */
  readonly networkResponse?: Response | undefined;
  /** When the request went to the network, by `Date.now()`. */
  readonly sentAtMillis: number;
  /** When the headers of the response arrived. */
  readonly receivedAtMillis: number;
}

/** The statuses for which the constructor refuses a body. Chromium shows an empty stream for some all the same. */
export const NO_BODY_STATUSES = [204, 205, 304];

type Origin = Pick<Response, 'url' | 'redirected' | 'type'>;

// A function stands for an info that is built when it is first asked for, which for most responses is never.
const infos = new WeakMap<Response, ResponseInfo | (() => ResponseInfo)>();

// Node cancels an unlocked body when its first Response is collected, so a body that moves on keeps that alive.
const donors = new WeakMap<ReadableStream, Response>();

/** The request, related responses and timing of a response from an `HttpClient`, or `undefined` for any other. */
export function responseInfo(response: Response): ResponseInfo | undefined {
  let info = infos.get(response);
  if (typeof info === 'function') infos.set(response, (info = info()));
  return info;
}

/** Records how `response` came about, and returns it. Related responses must come from `withoutBody`. */
export function setResponseInfo(response: Response, info: ResponseInfo | (() => ResponseInfo)): Response {
  infos.set(response, info);
  return response;
}

/**
 * A response like `response`, with another body and, from `init`, other headers or another status. Unlike
 * `new Response(body, response)` it keeps `url`, `redirected`, `type` and `responseInfo`, and so do its clones.
 * The old body is neither read nor cancelled.
 */
export function withBody(response: Response, body: BodyInit | null, init: ResponseInit = {}): Response {
  const { status = response.status, headers = response.headers } = init;
  const statusText = init.statusText ?? (status === response.status ? response.statusText : '');
  // Servers send statuses and reason phrases that the constructor refuses, and an opaque response has status 0.
  const isOdd = status === response.status && (status < 200 || status > 599);
  const isOddText = statusText === response.statusText && /[^\t\x20-\x7e]/.test(statusText);
  const copy = new Response(NO_BODY_STATUSES.includes(status) && body === response.body ? null : body, {
    ...init,
    status: isOdd ? 500 : status,
    statusText: isOddText ? '' : statusText,
    headers,
  });
  if (body instanceof ReadableStream && !donors.has(body)) donors.set(body, response);
  const { url, redirected, type } = response;
  override(copy, { url, redirected, type, ...(isOdd && { status }), ...(isOddText && { statusText }) });
  if (body instanceof ReadableStream && isBrowser()) override(copy, bodyMethods());
  return copyInfo(response, copy);
}

/** The status, headers and URL of `response`, which is left as it is. */
export function withoutBody(response: Response): Response {
  return withBody(response, null);
}

/** Sets what no constructor can, on `response` and its clones. Returns `response`. */
export function setOrigin(response: Response, origin: Partial<Origin>): Response {
  return override(response, origin);
}

function override(response: Response, fields: object): Response {
  const clone = response.clone.bind(response);
  const all = { ...fields, clone: () => copyInfo(response, override(clone(), fields)) };
  for (const [name, value] of Object.entries(all)) {
    Object.defineProperty(response, name, { value, configurable: true, writable: typeof value === 'function' });
  }
  return response;
}

function copyInfo(from: Response, to: Response): Response {
  const info = infos.get(from);
  return info ? setResponseInfo(to, info) : to;
}

/** Cancels the body of a response that nobody will read, so that its connection is freed. Never waits or throws. */
export function discard(response: Response, reason?: unknown): void {
  response.body?.cancel(reason).catch(ignore);
}
