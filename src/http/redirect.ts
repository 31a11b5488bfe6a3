// The Fetch standard's "HTTP-redirect fetch", for the runtimes that show a redirect.
import { CorruptError, LimitError, type MillraceError, UnsupportedError } from '../errors.js';
import type { Settings } from './options.js';
import { isHarmless } from './plan.js';
import { bodyOf, copyRequest, spentBody } from './request-body.js';

const MAX_REDIRECTS = 20;
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-location', 'content-type', 'content-length'];
const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

/** Whether `status` asks for a redirect. */
export function isRedirect(status: number): boolean {
  return (status >= 301 && status <= 303) || status === 307 || status === 308;
}

/** What fetch rejects with where its standard says "network error": a TypeError. This one has the code of its cause. */
export function networkError(cause: MillraceError): TypeError {
  return Object.assign(new TypeError(cause.message, { cause }), { code: cause.code });
}

/** The request that follows `location`, after `redirectCount` earlier redirects. */
export function redirectRequest(
  { headers: defaults }: Pick<Settings, 'headers'>,
  request: Request,
  status: number,
  location: string,
  redirectCount: number,
): Request {
  const from = new URL(request.url);
  const url = resolveLocation(location, from);
  if (redirectCount >= MAX_REDIRECTS) {
    throw networkError(new LimitError(`More than ${MAX_REDIRECTS} redirects, the last from ${from.origin}`));
  }
  const { method } = request;
  const becomesGet = status === 303 ? method !== 'GET' && method !== 'HEAD' : status <= 302 && method === 'POST';
  const headers = new Headers(request.headers);
  if (becomesGet) for (const name of BODY_HEADERS) headers.delete(name);
  if (url.origin !== from.origin) {
    for (const name of ORIGIN_HEADERS) headers.delete(name);
    for (const [name] of defaults) if (!isHarmless(name)) headers.delete(name);
  }
  if (becomesGet) return copyRequest(request, { url: url.href, headers, method: 'GET' }, null);
  if (bodyOf(request)?.isOneShot) throw networkError(spentBody());
  return copyRequest(request, { url: url.href, headers });
}

function resolveLocation(location: string, from: URL): URL {
  let url: URL;
  try {
    // A header is read as Latin-1, but servers send UTF-8, whose bytes must be kept.
    const escape = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
    url = new URL(/[\u0100-\uffff]/.test(location) ? location : location.replace(/[\x80-\xff]/g, escape), from);
  } catch (cause) {
    throw networkError(new CorruptError(`${from.origin} redirects to a Location that is not a URL`, { cause }));
  }
  if (!/^https?:$/.test(url.protocol) || url.username || url.password) {
    const kind = url.username || url.password ? 'a URL with credentials' : `a ${url.protocol} URL`;
    throw networkError(new UnsupportedError(`${from.origin} redirects to ${kind}`));
  }
  if (!location.includes('#')) url.hash = from.hash;
  return url;
}
