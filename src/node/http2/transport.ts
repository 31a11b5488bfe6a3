import { Closeable } from '../../closeable.js';
import { HttpStatusError, UnsupportedError } from '../../errors.js';
import type { FetchFunction } from '../../http/chain.js';
import { isRedirect, networkError, redirectRequest } from '../../http/redirect.js';
import { newRequest } from '../../http/request-body.js';
import { discard, setOrigin } from '../../http/response.js';
import { Exchange, specimens } from './exchange.js';
import { checkIntegrity } from './integrity.js';
import { type Http2TransportOptions, type Settings, toSettings } from './options.js';
import { hasBody, type Outgoing, takeBody, toOutgoing } from './outgoing.js';
import { ConnectionPool } from './pool.js';
import { Upload } from './upload.js';

const keptShapes: unknown[] = [];

/**
 * A `fetch` that speaks HTTP/2, with one connection for each origin. Make one and share it.
 *
 * @example
 * const transport = new Http2Transport({ pingIntervalMillis: 30_000 });
 * const client = new HttpClient({ fetch: transport.fetch });
 */
export class Http2Transport extends Closeable {
  readonly #settings: Settings;
  readonly #pool: ConnectionPool;

  constructor(options: Http2TransportOptions = {}) {
    super();
    this.#settings = toSettings(options);
    this.#pool = new ConnectionPool(this.#settings);
    // On a pool of their own, so that they keep nothing of this transport alive.
    if (keptShapes.length === 0) keptShapes.push(specimens(new ConnectionPool(toSettings({}))));
  }

  /** A drop-in for `fetch`. It works unbound. */
  readonly fetch: FetchFunction = async (input, given) => {
    const init = given ?? {};
    let outgoing = toOutgoing(input, init);
    try {
      if (hasBody(input, init)) await takeBody(outgoing, input, init);
      for (let redirectCount = 0; ; redirectCount++) {
        const response = (await this.#send(outgoing)) ?? (await this.#fallBack(outgoing, init));
        const next = isRedirect(response.status) && follow(outgoing, response, redirectCount);
        if (!next) {
          if (redirectCount > 0) setOrigin(response, { redirected: true });
          return outgoing.integrity ? await checkIntegrity(response, outgoing.integrity) : response;
        }
        outgoing = next;
      }
    } catch (error) {
      outgoing.upload?.cancel(error);
      throw error;
    }
  };

  /** How many connections are open, busy or idle. */
  get connectionCount(): number {
    return this.#pool.connectionCount;
  }

  /** Closes every connection. Requests and bodies that are still on one, and all later requests, fail with `CLOSED`. */
  close(): void {
    this.#pool.close();
  }

  /** Gives undefined if the request is not for HTTP/2. */
  #send(outgoing: Outgoing): Promise<Response | undefined> | undefined {
    const { url, signal } = outgoing;
    const { pins, priorKnowledge } = this.#settings;
    signal?.throwIfAborted();
    this.#pool.checkOpen();
    if (url.protocol !== 'https:') {
      if (pins.has(url.hostname)) throw new UnsupportedError(`${url.hostname} is pinned, so its URLs must be https:`);
      if (url.protocol !== 'http:' || !priorKnowledge) return undefined;
    }
    return new Promise((resolve, reject) => new Exchange(this.#pool, outgoing, { resolve, reject }).start());
  }

  /** Redirects come back here, since the next host may be pinned, or have HTTP/2. */
  #fallBack({ url, method, headers, signal, upload }: Outgoing, init: RequestInit): Promise<Response> {
    const { fallbackFetch } = this.#settings;
    const contentLength = upload?.payload.held === undefined ? upload?.payload.contentLength : undefined;
    if (contentLength !== undefined) headers['content-length'] = String(contentLength);
    const body = upload ? { body: upload.toBodyInit(), duplex: 'half' } : { body: null };
    return fallbackFetch(url.href, { ...init, method, headers, signal, redirect: 'manual', integrity: '', ...body });
  }
}

/** The request that a redirect asks for, or undefined if `response` is for the caller. */
function follow(outgoing: Outgoing, response: Response, redirectCount: number): Outgoing | undefined {
  const { url, method, headers, signal, redirect, integrity, upload } = outgoing;
  const location = response.headers.get('location');
  if (redirect === 'manual' || (redirect === 'follow' && location === null)) return undefined;
  discard(response);
  if (redirect === 'error') throw networkError(new HttpStatusError(response));
  const from = newRequest(url.href, { method, headers }, upload?.payload);
  const to = redirectRequest({ headers: [] }, from, response.status, location!, redirectCount);
  const next = toOutgoing(to, { signal: signal ?? null, integrity });
  if (upload && to.body) next.upload = new Upload(upload.payload);
  return next;
}
