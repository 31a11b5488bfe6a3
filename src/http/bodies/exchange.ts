// What event streams and downloads share: requests on any fetch function, which are made again when a connection fails.
import { checkInteger, describe, wrongType } from '../../arguments.js';
import { fromPlatformError, MillraceError } from '../../errors.js';
import { Cancellation, checkTimeLimits } from '../../io/cancellation.js';
import { ignore } from '../../io/promises.js';
import type { HeadersInit, RequestCredentials } from '../../platform-types.js';
import { checkCallback } from '../callbacks.js';
import { discard } from '../response.js';

const TRANSIENT_CODES = ['IO', 'TIMEOUT', 'EOF', 'SIZE_MISMATCH'];

/** How `serverSentEvents` and `download` make their requests. */
export interface ExchangeOptions {
  /** Makes each request. By default, the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Sent with each request. */
  headers?: HeadersInit;
  /** As in `fetch`. */
  credentials?: RequestCredentials;
  /** Aborting it closes the connection, and fails the operation with `signal.reason`. */
  signal?: AbortSignal;
  /** How long each wait for a response, or for more of its body, may take. By default there is no limit. */
  timeoutMillis?: number;
}

/** Throws unless the arguments are valid. */
export function checkExchange(url: unknown, options: ExchangeOptions, maxRetries: number): void {
  if (typeof url !== 'string' && !(url instanceof URL)) throw wrongType('url', 'a string or a URL', url);
  checkCallback('fetch', options.fetch);
  checkTimeLimits(options);
  if (maxRetries !== Infinity) checkInteger('maxRetries', maxRetries);
}

/** One request and its response. Every wait ends on the signal or the timeout, whatever the fetch function does. */
export class Exchange {
  /** Whether the connection failed, so that another attempt may succeed. */
  isBroken = false;
  readonly #url: string;
  readonly #options: ExchangeOptions;
  readonly #controller = new AbortController();
  readonly #cancellation = new Cancellation((reason) => {
    this.#reader?.cancel(reason).catch(ignore);
    if (!this.#hasEnded) this.#controller.abort(reason);
  });
  readonly #stopWatching: () => void;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  #hasEnded = false;

  constructor(url: string | URL, options: ExchangeOptions) {
    this.#url = String(url);
    this.#options = options;
    this.#stopWatching = this.#cancellation.watch(options.signal);
  }

  /** The URL for a message: without its query and credentials, which are often secrets. */
  get name(): string {
    return describe(this.#url.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//'));
  }

  /** Sends the request. The body of the response is for `read` alone. */
  send(init: RequestInit): Promise<Response> {
    const { fetch = globalThis.fetch, credentials } = this.#options;
    const { signal } = this.#controller;
    return this.#wait(async () => {
      const response = await fetch(this.#url, {
        cache: 'no-store',
        ...(credentials && { credentials }),
        ...init,
        signal,
      });
      if (signal.aborted) discard(response);
      else this.#reader = response.body?.getReader();
      return response;
    });
  }

  /** The next chunk of the body, or `undefined` at its end. */
  async read(): Promise<Uint8Array | undefined> {
    const chunk = await this.#wait(async () => (await this.#reader?.read())?.value);
    this.#hasEnded = !chunk;
    return chunk;
  }

  /** Drops what is left of the response. */
  close(): void {
    this.#stopWatching();
    this.#cancellation.cancel(undefined);
  }

  async #wait<T>(start: () => Promise<T>): Promise<T> {
    const { signal, timeoutMillis } = this.#options;
    const stopTimer = this.#cancellation.limit({ timeoutMillis });
    try {
      this.#cancellation.check();
      return await this.#cancellation.race(start());
    } catch (error) {
      signal?.throwIfAborted();
      // The fetch function may have been cancelled by other means, as by a dispatcher.
      if ((error as Error | undefined)?.name === 'AbortError') throw error;
      this.isBroken = !(error instanceof MillraceError) || TRANSIENT_CODES.includes(error.code);
      throw fromPlatformError(`Cannot fetch ${this.name}`, error);
    } finally {
      stopTimer();
    }
  }
}
