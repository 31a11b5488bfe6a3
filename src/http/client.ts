import { Call } from './call.js';
import type { HttpRequestInit } from './chain.js';
import type { Dispatcher } from './dispatcher.js';
import { type HttpClientOptions, type Settings, toSettings } from './options.js';
import { planCall } from './plan.js';
import { ManagedWebSocket } from './web-socket/managed-web-socket.js';
import { planWebSocket } from './web-socket/plan.js';
import type { WebSocketConnection, WebSocketListener, WebSocketOptions } from './web-socket/types.js';

/** Makes HTTP calls over `fetch`, with interceptors, retries, timeouts and a cache. Make one and share it. */
export class HttpClient {
  readonly #settings: Settings;
  #isDispatcherShared: boolean;

  constructor(options: HttpClientOptions = {}) {
    this.#settings = toSettings(options);
    this.#isDispatcherShared = options.dispatcher !== undefined;
  }

  /** Counts this client's calls, and queues those that are enqueued. */
  get dispatcher(): Dispatcher {
    this.#isDispatcherShared = true;
    return this.#settings.dispatcher;
  }

  /** A drop-in for `fetch`. It works unbound. */
  readonly fetch = (input: Request | string | URL, init?: HttpRequestInit): Promise<Response> => {
    try {
      return new Call(planCall(this.#settings, input, init ?? {}), this.#isDispatcherShared).execute();
    } catch (error) {
      return Promise.reject(error);
    }
  };

  /** Prepares a call, which starts on `execute` or `enqueue`. */
  newCall(input: Request | string | URL, init?: HttpRequestInit): Call {
    return new Call(planCall(this.#settings, input, init ?? {}));
  }

  /** Starts to open a WebSocket. It does not pass through interceptors, and carries none of the client's headers. */
  newWebSocket(url: string | URL, listener: WebSocketListener, options: WebSocketOptions = {}): WebSocketConnection {
    return new ManagedWebSocket(planWebSocket(this.#settings, url, options), listener);
  }

  /** A client with `options` in place of this one's. It shares the rest, the dispatcher and the cache included. */
  with(options: HttpClientOptions): HttpClient {
    return new HttpClient({ ...this.#settings, ...options });
  }
}
