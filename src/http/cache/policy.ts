// RFC 9111 for a private cache: what may be stored, and when it may be used.
import { sha256 } from '../../crypto/digests.js';
import { isBrowser } from '../runtime.js';
import { type Directives, directivesOf, namesIn, parseDate, parseSeconds, splitList } from './fields.js';
import { type Head, newId } from './format.js';

/** RFC 9110, 15.1, less 206: a part is not stored. */
const HEURISTIC_STATUSES = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
const OTHER_KNOWN_STATUSES = [201, 202, 302, 303, 307, 400, 403, 500, 502, 503, 504];
/** These answer the request's conditions, range or credentials, and say nothing of the resource. */
const UNSTORED_STATUSES = [206, 304, 401, 407, 412, 416];
const HEURISTIC_FRACTION = 0.1;
/** RFC 9111, 3.1. A cookie is left out too: it is a secret, and replaying it would undo a later one. */
const UNSTORED_FIELDS =
  /^(connection|keep-alive|proxy-(authenticate|authentication-info|authorization|connection)|te|transfer-encoding|upgrade|set-cookie2?)$/;
/** These describe the stored bytes, so a 304 cannot change them (RFC 9111, 3.2). */
const BODY_FIELDS = /^(content-(encoding|length|md5|range)|etag)$/;

/** When a request was sent, and when its answer began. */
export type Timing = Pick<Head, 'sentAtMillis' | 'receivedAtMillis'>;

/** The request's directives, with those that its `cache` mode stands for. */
export function requestDirectives({ headers, cache }: Request): Directives {
  const directives = directivesOf(headers);
  if (!headers.has('cache-control') && namesIn(headers, 'pragma').includes('no-cache')) directives.set('no-cache', '');
  if (cache === 'no-store' || cache === 'no-cache' || cache === 'only-if-cached') directives.set(cache, '');
  return directives;
}

/** Whether a response to a GET may be stored, and could ever be used (RFC 9111, 3). */
export function isStorable(response: Response): boolean {
  const { status, headers } = response;
  if (status < 200 || status > 599 || UNSTORED_STATUSES.includes(status)) return false;
  if (response.redirected || !canSelect(response)) return false;
  const directives = directivesOf(headers);
  const isHeuristic = HEURISTIC_STATUSES.includes(status);
  if (directives.has('must-understand') && !isHeuristic && !OTHER_KNOWN_STATUSES.includes(status)) return false;
  if (directives.has('no-store')) return false;
  if (directives.has('max-age') || headers.has('expires')) return true;
  // An event stream never ends, and one that was cut short must not be replayed.
  if (headers.get('content-type')?.startsWith('text/event-stream')) return false;
  return isHeuristic || directives.has('public') || directives.has('private');
}

/** Whether the request headers that select the response are all known. */
function canSelect({ type, headers }: Response): boolean {
  // Across origins, an absent `Vary` and a hidden one look the same.
  if (type === 'cors' && !headers.has('vary')) {
    if (!namesIn(headers, 'access-control-expose-headers').includes('vary')) return false;
  }
  const names = namesIn(headers, 'vary');
  if (!names.every((name) => /^[\w!#$%&'+.^`|~-]+$/.test(name))) return false;
  // A browser adds cookies out of sight.
  return !names.includes('cookie') || !isBrowser();
}

function storedFields(headers: Headers): [string, string][] {
  const hopByHop = namesIn(headers, 'connection');
  return [...headers].filter(([name]) => !UNSTORED_FIELDS.test(name) && !hopByHop.includes(name));
}

/** What is stored of `response`. */
export function headOf(request: Request, response: Response, timing: Timing): Head {
  const { status, statusText, type, headers } = response;
  const vary = namesIn(headers, 'vary');
  // One client may act for several users, and servers seldom say that they vary by who asks.
  if (!directivesOf(headers).has('public')) vary.push('authorization');
  const salt = newId();
  const selector = selectorOf(request, vary, salt);
  return { status, statusText, type, headers: storedFields(headers), ...timing, vary, selector, salt };
}

/** The stored headers as a 304 updates them (RFC 9111, 4.3.4). */
export function freshenedHeaders(head: Head, notModified: Headers): Headers {
  const headers = new Headers(head.headers);
  // Both tell the age of the old message.
  headers.delete('age');
  headers.delete('date');
  for (const [name, value] of storedFields(notModified)) if (!BODY_FIELDS.test(name)) headers.set(name, value);
  for (const [name, value] of notModified) if (name === 'set-cookie') headers.append(name, value);
  return headers;
}

function selectorOf({ headers, credentials }: Request, vary: string[], salt: string): string {
  const values = vary.map((name) => {
    const value = headers.get(name);
    if (value === null || name === 'cookie' || name === 'authorization') return value;
    // RFC 9111, 4.1. The order of languages is kept, since servers take it for a preference.
    return splitList(/^accept-(charset|encoding|language)$/.test(name) ? value.toLowerCase() : value);
  });
  return sha256(JSON.stringify([salt, credentials === 'omit', values])).hex();
}

/** Whether `request` selects the stored response (RFC 9111, 4.1). */
export function matches(request: Request, head: Head): boolean {
  return selectorOf(request, head.vary, head.salt) === head.selector;
}

/** How a stored response may be used for one request, now. */
export class Freshness {
  /** RFC 9111, 4.2.3. */
  readonly ageMillis: number;
  /** How long ago it became stale. It is negative while it is fresh. */
  readonly #staleMillis: number;
  readonly #asked: Directives;
  readonly #given: Directives;

  constructor(head: Head, asked: Directives) {
    const { sentAtMillis, receivedAtMillis } = head;
    const headers = new Headers(head.headers);
    this.#asked = asked;
    this.#given = directivesOf(headers);
    const dateMillis = parseDate(headers.get('date')) ?? receivedAtMillis;
    const statedAgeMillis = parseSeconds(headers.get('age') ?? '0');
    const residentMillis = Date.now() - receivedAtMillis;
    // A date is cut to whole seconds, which is no sign of age.
    const apparentMillis = Math.floor((receivedAtMillis - dateMillis) / 1000) * 1000;
    const correctedMillis = (statedAgeMillis ?? 0) + receivedAtMillis - sentAtMillis;
    this.ageMillis = Math.max(0, apparentMillis, correctedMillis) + Math.max(0, residentMillis);
    // With a malformed `Age`, or a clock that was set back, the age is unknown.
    const isKnown = statedAgeMillis !== undefined && residentMillis > -1000;
    this.#staleMillis = this.ageMillis - (isKnown ? lifetimeMillis(headers, this.#given, dateMillis) : 0);
  }

  /** Whether it answers the request with no validation. */
  get isUsable(): boolean {
    if (!this.#meetsRequest() || this.#given.has('no-cache')) return false;
    const maxStale = this.#asked.get('max-stale');
    return this.#staleMillis < 0 || this.#isWithin(maxStale === '' ? Infinity : parseSeconds(maxStale));
  }

  /** RFC 5861, 3. */
  get isUsableWhileRevalidating(): boolean {
    return this.#meetsRequest() && this.#isWithin(parseSeconds(this.#given.get('stale-while-revalidate')));
  }

  /** RFC 5861, 4. */
  get isUsableOnError(): boolean {
    const given = this.#meetsRequest() ? this.#given.get('stale-if-error') : undefined;
    return this.#isWithin(parseSeconds(this.#asked.get('stale-if-error') ?? given));
  }

  #meetsRequest(): boolean {
    const maxAgeMillis = parseSeconds(this.#asked.get('max-age')) ?? Infinity;
    const minFreshMillis = parseSeconds(this.#asked.get('min-fresh')) ?? -Infinity;
    return !this.#asked.has('no-cache') && this.ageMillis < maxAgeMillis && -this.#staleMillis >= minFreshMillis;
  }

  #isWithin(graceMillis: number | undefined): boolean {
    if (this.#given.has('no-cache') || this.#given.has('must-revalidate')) return false;
    return graceMillis !== undefined && this.#staleMillis < graceMillis;
  }
}

/** RFC 9111, 4.2.1 and 4.2.2. A malformed lifetime is none. */
function lifetimeMillis(headers: Headers, directives: Directives, dateMillis: number): number {
  if (directives.has('max-age')) return parseSeconds(directives.get('max-age')) ?? 0;
  if (headers.has('expires')) return Math.max(0, (parseDate(headers.get('expires')) ?? 0) - dateMillis);
  return Math.max(0, dateMillis - (parseDate(headers.get('last-modified')) ?? dateMillis)) * HEURISTIC_FRACTION;
}
