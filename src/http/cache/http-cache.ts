import { checkInteger, wrongType } from '../../arguments.js';
import { Closeable } from '../../closeable.js';
import { ClosedError } from '../../errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import { type Path, toPath } from '../../fs/path.js';
import { quietly } from '../../io/promises.js';
import { checkCallback } from '../callbacks.js';
import type { Chain } from '../chain.js';
import { type Context, Exchange, unsatisfiable } from './exchange.js';
import { keyOf } from './format.js';
import { requestDirectives } from './policy.js';
import { Store } from './store.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

/** The options of an `HttpCache`. */
export interface HttpCacheOptions {
  /** How many bytes its heads and bodies may take. The least recently used go first. */
  maxSize: number;
  /** Is given the work that goes on after a response, such as a revalidation. In Workers, pass `waitUntil`. */
  waitUntil?: (task: Promise<void>) => void;
}

/** A private HTTP cache (RFC 9111) in a directory of any file system. Give it to an `HttpClient` as `cache`. */
export class HttpCache extends Closeable {
  /** How many bytes its heads and bodies may take. */
  readonly maxSize: number;
  readonly #context: Context;
  readonly #store: Store;
  #requestCount = 0;

  /** Touches no file until it is used. The directory is created if it is missing. */
  constructor(fileSystem: FileSystem, directory: string | Path, options: HttpCacheOptions) {
    super();
    if (typeof fileSystem?.metadataOrNull !== 'function') throw wrongType('fileSystem', 'a FileSystem', fileSystem);
    const { maxSize, waitUntil } = Object(options) as HttpCacheOptions;
    checkInteger('maxSize', maxSize, 1);
    checkCallback('waitUntil', waitUntil);
    this.maxSize = maxSize;
    this.#store = new Store(fileSystem, toPath(directory), maxSize);
    this.#context = { store: this.#store, counts: { network: 0, hit: 0 }, revalidations: new Map(), waitUntil };
  }

  /** How many requests have reached this instance. */
  get requestCount(): number {
    return this.#requestCount;
  }

  /** How many of them used the network, if only to validate. */
  get networkCount(): number {
    return this.#context.counts.network;
  }

  /** How many of them were answered with a stored body, validated or not. */
  get hitCount(): number {
    return this.#context.counts.hit;
  }

  /** How many bytes its heads and bodies take. */
  size(): Promise<number> {
    return this.#whileOpen(() => this.#store.size());
  }

  /** The stored URLs, with the least recently used first. */
  urls(): Promise<string[]> {
    return this.#whileOpen(async () => {
      const urls: string[] = [];
      for (const key of await this.#store.keys()) {
        const entry = await this.#store.get(key);
        if (entry) urls.push(entry.url);
      }
      return urls;
    });
  }

  /** Removes every variant of an absolute URL. A response to it that is on its way is not stored. */
  remove(url: string | URL): Promise<void> {
    return this.#whileOpen(() => {
      const parsed = parseUrl(url);
      if (!parsed) throw wrongType('url', 'an absolute URL', url);
      return this.#store.invalidate(keyOf(parsed.href));
    });
  }

  /** Removes every entry, and no other file. Responses that are on their way are not stored. */
  clear(): Promise<void> {
    return this.#whileOpen(() => this.#store.clear());
  }

  /** Gives up unfinished writes and revalidations, and waits for the rest. Requests then pass it by. The file system stays open. */
  close(): Promise<void> {
    return this.#store.activity.close();
  }

  /** @internal */
  async intercept(chain: Chain): Promise<Response> {
    const { request } = chain;
    const { activity } = this.#store;
    const url = parseUrl(request.url)!;
    const asked = requestDirectives(request);
    const isActive = !activity.isClosed && /^https?:$/.test(url.protocol);
    this.#requestCount++;
    // Only the platform can check `integrity`, or make a response opaque.
    const isPlain = request.method === 'GET' && !request.integrity && request.mode !== 'no-cors';
    if (isActive && isPlain && !asked.has('no-store')) return new Exchange(this.#context, chain, url.href, asked).run();
    if (asked.has('only-if-cached')) return unsatisfiable(request, url.href);
    this.#context.counts.network++;
    if (!isActive || SAFE_METHODS.includes(request.method)) return chain.proceed(request);
    let response: Response | undefined;
    try {
      return (response = await chain.proceed(request));
    } finally {
      // A request that got no answer may have taken effect all the same.
      if (!response || response.status < 400) await activity.track(this.#invalidate(url, response));
    }
  }

  /** RFC 9111, 4.4. */
  async #invalidate(url: URL, response: Response | undefined): Promise<void> {
    const named = [response?.headers.get('location'), response?.headers.get('content-location'), response?.url];
    const targets = [url, ...named.map((text) => (text ? parseUrl(text, url) : undefined))];
    const hrefs = new Set(targets.flatMap((target) => (target?.origin === url.origin ? [target.href] : [])));
    await Promise.all([...hrefs].map((href) => quietly(() => this.#store.invalidate(keyOf(href)))));
  }

  async #whileOpen<T>(task: () => Promise<T>): Promise<T> {
    if (this.#store.activity.isClosed) throw new ClosedError('The HTTP cache is closed');
    return this.#store.activity.track(task());
  }
}

/** The URL without its fragment, which no server sees. */
function parseUrl(text: string | URL, base?: URL): URL | undefined {
  try {
    const url = new URL(text, base);
    url.hash = '';
    return url;
  } catch {
    return undefined;
  }
}
