import type { Awaitable } from '../../closeable.js';
import type { ByteString } from '../../buffer/byte-string.js';

/** A WebSocket made by `HttpClient.newWebSocket`. */
export interface WebSocketConnection {
  /** The `ws:` or `wss:` URL. */
  readonly url: string;
  /** The subprotocol that the server chose. It is empty before `onOpen`, and if there is none. */
  readonly protocol: string;
  /** Bytes that `send` has taken and the network has not. */
  readonly queueSize: number;
  /**
   * Queues a text or binary message, even before `onOpen`. An array is copied. Returns false, and sends nothing, if
   * the connection is closing or over. A message that would overfill the queue is refused too, and starts a close.
   */
  send(message: string | ByteString | Uint8Array): boolean;
  /**
   * Sends what is queued, and then closes. `code` is 1000, the default, or from 3000 to 4999. `reason` is at most 123
   * bytes of UTF-8. Returns false if the connection was closing or over already.
   */
  close(code?: number, reason?: string): boolean;
  /** Ends the connection at once. `onFailure` gets `reason`, by default an `AbortError`. */
  cancel(reason?: unknown): void;
}

/**
 * Hears of a WebSocket. The last call is to exactly one of `onClosed` and `onFailure`. If `onOpen` or `onMessage`
 * throws or rejects, the connection is cancelled with that error. No callback is awaited.
 */
export interface WebSocketListener {
  onOpen?(webSocket: WebSocketConnection): Awaitable<unknown>;
  onMessage?(webSocket: WebSocketConnection, message: string | ByteString): Awaitable<unknown>;
  /** The peer's Close frame has come. Platforms tell of it only at the end, so `onClosed` follows at once. */
  onClosing?(webSocket: WebSocketConnection, code: number, reason: string): Awaitable<unknown>;
  /** The closing handshake is done. `code` and `reason` are the peer's; 1005 means that it gave no code. */
  onClosed?(webSocket: WebSocketConnection, code: number, reason: string): Awaitable<unknown>;
  /** Messages may have been lost in both directions. Without this method, a failure goes to `console.error`. */
  onFailure?(webSocket: WebSocketConnection, error: unknown): Awaitable<unknown>;
}

/** The options of `HttpClient.newWebSocket`. */
export interface WebSocketOptions {
  /** The subprotocols to offer, best first. */
  protocols?: readonly string[] | undefined;
  /** Aborting it cancels the connection with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** The limit on `queueSize`, in bytes. Default: 16 MiB. */
  maxQueueSize?: number | undefined;
  /** How long a close may go without progress before it fails with `TimeoutError`. Default: 60,000. */
  closeTimeoutMillis?: number | undefined;
}

/** A class that follows the WebSocket standard, such as the platform's, or that of the `ws` package. */
export type WebSocketConstructor = new (url: string, protocols: string[]) => object;
