// One GET on its way through the cache.
import { CorruptError } from '../../errors.js';
import { ignore, quietly } from '../../io/promises.js';
import { startTimer } from '../../io/timer.js';
import type { Chain } from '../chain.js';
import { referrerOf } from '../plan.js';
import { isRedirect } from '../redirect.js';
import { discard, NO_BODY_STATUSES, type ResponseInfo, setOrigin, setResponseInfo } from '../response.js';
import { withBody, withoutBody } from '../response.js';
import { BodyReader } from './body-reader.js';
import { BodyWriter, storingStream } from './body-writer.js';
import { type ByteRange, type Directives, parseCount, parseRange } from './fields.js';
import { type Head, keyOf, type StoredBody, type Variant } from './format.js';
import type { Ticket } from './journal.js';
import { freshenedHeaders, Freshness, headOf, isStorable, matches, type Timing } from './policy.js';
import type { Store } from './store.js';

const CONDITIONS = ['if-match', 'if-modified-since', 'if-none-match', 'if-range', 'if-unmodified-since'];
/** RFC 5861, 4. */
const ERROR_STATUSES = [500, 502, 503, 504];
/** How long a background revalidation may go without progress. */
const BACKGROUND_TIMEOUT_MILLIS = 60_000;

/** What the exchanges of one cache share. */
export interface Context {
  readonly store: Store;
  readonly counts: { network: number; hit: number };
  /** The ids of the bodies that are being revalidated in the background, and when that last made progress. */
  readonly revalidations: Map<string, number>;
  readonly waitUntil: ((task: Promise<void>) => void) | undefined;
}

export class Exchange {
  readonly #context: Context;
  readonly #store: Store;
  readonly #chain: Chain;
  readonly #request: Request;
  readonly #asked: Directives;
  readonly #url: string;
  readonly #key: string;
  #hasUsedNetwork = false;

  constructor(context: Context, chain: Chain, url: string, asked: Directives) {
    this.#context = context;
    this.#store = context.store;
    this.#chain = chain;
    this.#request = chain.request;
    this.#asked = asked;
    this.#url = url;
    this.#key = keyOf(url);
  }

  async run(): Promise<Response> {
    let stored = await this.#select();
    if (stored) {
      const freshness = new Freshness(stored, this.#asked);
      const { cache } = this.#request;
      const isUsable = freshness.isUsable || cache === 'force-cache' || cache === 'only-if-cached';
      if (isUsable || freshness.isUsableWhileRevalidating) {
        const response = await this.#serve(stored);
        if (response && !isUsable && !this.#asked.has('only-if-cached')) this.#revalidateInBackground(stored);
        if (response) return response;
        stored = undefined;
      }
    }
    if (this.#asked.has('only-if-cached')) return unsatisfiable(this.#request, this.#url);
    return this.#fetch(stored);
  }

  async #select(): Promise<Variant | undefined> {
    const { cache, headers } = this.#request;
    // A caller with conditions of its own has a copy of its own, and wants the server's word on that.
    if (cache === 'reload' || CONDITIONS.some((name) => headers.has(name))) return undefined;
    const variant = (await this.#store.get(this.#key))?.variants.find((head) => matches(this.#request, head));
    return variant && this.#rangeOf(variant) ? variant : undefined;
  }

  /** The bytes that are asked for, unless only the server can tell. */
  #rangeOf({ status, type, headers, body: { size } }: Variant): ByteRange | undefined {
    const range = this.#request.headers.get('range');
    if (range === null) return { start: 0, end: size };
    // A range counts encoded bytes, and the stored ones may be decoded.
    return status === 200 && plainLength(type, new Headers(headers)) === size ? parseRange(range, size) : undefined;
  }

  /** Gives `undefined` if the body cannot be read. */
  async #serve(
    stored: Variant,
    headers = new Headers(stored.headers),
    network?: Response,
    timing: Timing = stored,
  ): Promise<Response | undefined> {
    const request = this.#request;
    const range = this.#rangeOf(stored)!;
    const reader = new BodyReader(this.#store, this.#key, stored.body);
    const body = await reader.open(range, request.signal, () => this.#refetch()).catch(ignore);
    if (!body) {
      request.signal.throwIfAborted();
      return undefined;
    }
    const status = request.headers.has('range') ? 206 : stored.status;
    if (status === 206) {
      headers.set('content-range', `bytes ${range.start}-${range.end - 1}/${stored.body.size}`);
      headers.set('content-length', String(range.end - range.start));
    }
    if (!network) headers.set('age', String(Math.floor(new Freshness(stored, this.#asked).ageMillis / 1000)));
    this.#context.counts.hit++;
    this.#inBackground(this.#store.touch(this.#key));
    const cacheResponse = responseOf(stored, this.#url);
    const response = withBody(cacheResponse, NO_BODY_STATUSES.includes(status) ? null : body, { status, headers });
    return this.#describe(response, timing, { cacheResponse, networkResponse: network });
  }

  async #refetch(): Promise<Response> {
    const headers = new Headers(this.#request.headers);
    headers.delete('range');
    const response = await this.#chain.proceed(copyOf(this.#request, { headers }));
    if (response.ok) return response;
    discard(response);
    throw new CorruptError(`A cached body failed while it was read, and the server answered ${response.status}`);
  }

  /** Asks the network, with the validators of `stored` if there is one. */
  async #fetch(stored: Variant | undefined): Promise<Response> {
    const fallBack = async (network?: Response): Promise<Response | undefined> =>
      stored && !this.#request.signal.aborted && new Freshness(stored, this.#asked).isUsableOnError
        ? this.#serve(stored, undefined, network)
        : undefined;
    let answer: Answer;
    try {
      answer = await this.#send(conditional(this.#request, stored));
    } catch (error) {
      const response = await fallBack();
      if (response) return response;
      throw error;
    }
    const { response, timing, ticket } = answer;
    if (stored && response.status === 304) {
      const headers = await this.#freshen(stored, answer);
      return (await this.#serve(stored, headers, withoutBody(response), timing)) ?? this.#fetch(undefined);
    }
    if (ERROR_STATUSES.includes(response.status)) {
      const stale = await fallBack(withoutBody(response)).catch(ignore);
      if (stale) {
        discard(response);
        this.#store.release(ticket);
        return stale;
      }
    }
    return this.#describe(await this.#keep(stored, answer), timing, {
      cacheResponse: stored && responseOf(stored, this.#url),
      networkResponse: withoutBody(response),
    });
  }

  async #send(request: Request): Promise<Answer> {
    const ticket = await this.#store.ticket(this.#key);
    if (!this.#hasUsedNetwork) this.#context.counts.network++;
    this.#hasUsedNetwork = true;
    const sentAtMillis = Date.now();
    try {
      const response = await this.#chain.proceed(request);
      return { response, ticket, timing: { sentAtMillis, receivedAtMillis: Date.now() } };
    } catch (error) {
      this.#store.release(ticket);
      throw error;
    }
  }

  /** Rewrites the head of `stored` after a 304, and gives its new headers. */
  async #freshen(stored: Variant, { response, timing, ticket }: Answer): Promise<Headers> {
    discard(response);
    const headers = freshenedHeaders(stored, response.headers);
    const merged = withBody(responseOf(stored, this.#url), null, { headers });
    // What may no longer be stored is left to go stale, since its body has yet to be read.
    if (isStorable(merged)) {
      const fresh = { ...headOf(this.#request, merged, timing), body: stored.body };
      await this.#update(ticket, (variants) => variants.map((old) => (old.body.id === fresh.body.id ? fresh : old)));
    }
    this.#store.release(ticket);
    return headers;
  }

  /** Gives `response`, with a body that is stored as it is read if it may be. */
  async #keep(stored: Variant | undefined, { response, timing, ticket }: Answer): Promise<Response> {
    const { status, headers, type } = response;
    const length = parseCount(headers.get('content-length'));
    if (!isStorable(response) || (length ?? 0) > this.#store.maxSize) {
      const isSuperseded = stored && status < 500 && status !== 206;
      if (isSuperseded) await this.#update(ticket, (all) => all.filter(({ body }) => body.id !== stored.body.id));
      this.#store.release(ticket);
      return response;
    }
    const head = headOf(this.#request, response, timing);
    const place = (body: StoredBody, variants: Variant[]): Variant[] => {
      const rivals = variants.filter((variant) => matches(this.#request, variant));
      // A slow answer must not replace that to a later request. A time in the future is a clock that was set back.
      if (rivals.some(({ sentAtMillis }) => sentAtMillis > head.sentAtMillis && sentAtMillis <= Date.now()))
        return variants;
      return [{ ...head, body }, ...variants.filter((variant) => !rivals.includes(variant))];
    };
    const size = plainLength(type, headers);
    const writer = new BodyWriter(this.#store, { ticket, url: this.#url, size, place });
    if (response.body && size !== 0 && !NO_BODY_STATUSES.includes(status))
      return withBody(response, storingStream(response.body, writer, isRedirect(status)));
    await writer.commit();
    return response;
  }

  async #update(ticket: Ticket, change: (variants: Variant[]) => Variant[]): Promise<void> {
    const { activity } = this.#store;
    if (!activity.isClosed) await activity.track(this.#store.update(ticket, this.#url, change));
  }

  #revalidateInBackground(stored: Variant): void {
    const { revalidations } = this.#context;
    const { activity } = this.#store;
    const { id } = stored.body;
    // By the clock, since one that began in a Workers request may have ended with it, unseen.
    if (activity.isClosed || Date.now() - (revalidations.get(id) ?? -Infinity) < BACKGROUND_TIMEOUT_MILLIS) return;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    let stopTimer = ignore;
    const onProgress = (): void => {
      revalidations.set(id, Date.now());
      stopTimer();
      stopTimer = startTimer(BACKGROUND_TIMEOUT_MILLIS, abort);
    };
    onProgress();
    activity.releases.add(abort);
    const task = quietly(() => this.#revalidate(stored, controller.signal, onProgress)).then(() => {
      stopTimer();
      revalidations.delete(id);
      activity.releases.delete(abort);
    });
    this.#inBackground(task);
  }

  async #revalidate(stored: Variant, signal: AbortSignal, onProgress: () => void): Promise<void> {
    const headers = new Headers(this.#request.headers);
    headers.delete('range');
    const request = conditional(copyOf(this.#request, { headers, signal }), stored);
    const answer = await this.#send(request);
    if (answer.response.status === 304) return void (await this.#freshen(stored, answer));
    if (answer.response.status >= 500) {
      this.#store.release(answer.ticket);
      return discard(answer.response);
    }
    const response = await this.#keep(stored, answer);
    if (response === answer.response) return discard(response);
    const reader = response.body!.getReader();
    for (let byteCount = 0; byteCount <= this.#store.maxSize; onProgress()) {
      const { value } = await reader.read();
      if (!value) return;
      byteCount += value.length;
    }
    await reader.cancel();
  }

  #inBackground(task: Promise<void>): void {
    void this.#store.activity.track(task);
    void quietly(() => this.#context.waitUntil?.(task));
  }

  #describe(response: Response, { sentAtMillis, receivedAtMillis }: Timing, related: Partial<ResponseInfo>): Response {
    return setResponseInfo(response, { request: this.#request, sentAtMillis, receivedAtMillis, ...related });
  }
}

interface Answer {
  readonly response: Response;
  readonly timing: Timing;
  readonly ticket: Ticket;
}

/** The answer to `only-if-cached` when nothing is (RFC 9111, 5.2.1.7). */
export function unsatisfiable(request: Request, url: string): Response {
  const response = setOrigin(new Response(null, { status: 504, statusText: 'Gateway Timeout' }), { url });
  return setResponseInfo(response, { request, sentAtMillis: Date.now(), receivedAtMillis: Date.now() });
}

/** The stated length, if the body surely has no encoding. Across origins an encoding is hidden. */
function plainLength(type: Response['type'], headers: Headers): number | undefined {
  return type === 'cors' || headers.has('content-encoding') ? undefined : parseCount(headers.get('content-length'));
}

function responseOf({ status, statusText, headers, type }: Head, url: string): Response {
  // Servers send reason phrases that the constructor refuses.
  const origin = { url, type, statusText };
  return setOrigin(new Response(null, { status, headers }), origin);
}

/** Any option makes the constructor forget the referrer. */
function copyOf(request: Request, init: RequestInit): Request {
  return new Request(request, { ...referrerOf(request), ...init });
}

/** `request`, with the validators of `stored` (RFC 9111, 4.3.1). */
function conditional(request: Request, stored: Variant | undefined): Request {
  if (!stored) return request;
  // Validators of ours would cause a preflight. Those that the browser adds from its own cache do not.
  if (stored.type === 'cors') return copyOf(request, { cache: 'no-cache' });
  const { etag, 'last-modified': lastModified } = Object.fromEntries(stored.headers);
  const headers = new Headers(request.headers);
  // Not both: a server that looked only at the date would miss a second change within one second.
  if (etag) headers.set('if-none-match', etag);
  else if (lastModified) headers.set('if-modified-since', lastModified);
  return copyOf(request, { headers });
}
