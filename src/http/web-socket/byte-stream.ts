import { checkInteger, describe, wrongType } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { type ByteString, bytesOf, ownByteString } from '../../buffer/byte-string.js';
import { takeChunk } from '../../buffer/handover.js';
import { SHARE_MINIMUM } from '../../buffer/segment-list.js';
import { IoError, LimitError, UnsupportedError } from '../../errors.js';
import { Cancellation, checkTimeLimits, type WaitOptions } from '../../io/cancellation.js';
import { ignore } from '../../io/promises.js';
import { type Connection, Socket } from '../../io/socket.js';
import { CHUNK_SIZE } from '../../io/source.js';
import type { HttpClient } from '../client.js';
import type { ManagedWebSocket } from './managed-web-socket.js';
import { DEFAULT_QUEUE_SIZE } from './plan.js';
import { CloseCode } from './platform.js';
import type { WebSocketListener, WebSocketOptions } from './types.js';

/** How far each direction runs ahead before it waits. It must outlast a poll of a browser's queue. */
const WINDOW_SIZE = 1024 * 1024;

/** The options of `connectWebSocket`. The signal and the time limits apply to the opening and to the socket. */
export interface ConnectWebSocketOptions
  extends WaitOptions, Pick<WebSocketOptions, 'protocols' | 'closeTimeoutMillis'> {
  /** The most unread bytes. Past it the socket fails with `LIMIT`, unless reading can pause. Default: 16 MiB. */
  maxBufferSize?: number;
}

/**
 * Opens a WebSocket as a `Socket`, whose bytes travel in binary messages. WebSocket has no half-close, so the peer
 * sees the end only when both the source and the sink are closed.
 */
export async function connectWebSocket(
  client: HttpClient,
  url: string | URL,
  options: ConnectWebSocketOptions = {},
): Promise<Socket> {
  if (typeof client?.newWebSocket !== 'function') throw wrongType('client', 'an HttpClient', client);
  if (typeof options !== 'object' || !options) throw wrongType('options', 'an object', options);
  const { protocols, closeTimeoutMillis, maxBufferSize = DEFAULT_QUEUE_SIZE, ...limits } = options;
  checkInteger('maxBufferSize', maxBufferSize, 1);
  checkTimeLimits(limits);
  limits.signal?.throwIfAborted();
  const stream = new ByteStream(
    maxBufferSize,
    (listener) => client.newWebSocket(url, listener, { protocols, closeTimeoutMillis }) as ManagedWebSocket,
  );
  const opening = new Cancellation((reason) => stream.destroy(reason));
  const stopLimits = opening.limit(limits);
  try {
    await opening.race(stream.opened());
  } finally {
    stopLimits();
  }
  return new Socket(stream, limits);
}

/** The binary messages of a WebSocket, without their boundaries. */
class ByteStream implements Connection {
  readonly source: Connection['source'] = { read: (sink, byteCount) => this.#read(sink, byteCount) };
  readonly sink: Connection['sink'] = {
    write: (source, byteCount) => this.#write(source, byteCount),
    // A message goes out by itself once it is queued.
    flush: () => this.#check(),
    // No Close frame yet: after one, browsers drop what still arrives, and a cut reply would look whole.
    close: () => this.#drain(0),
  };
  readonly #webSocket: ManagedWebSocket;
  readonly #maxBufferSize: number;
  readonly #unread = new Buffer();
  readonly #ended: Promise<void>;
  #onEnd = ignore;
  #wakeReader = ignore;
  #onFailure: (error: unknown) => void = ignore;
  #failure: { error: unknown } | undefined;
  #hasOpened = false;
  #hasEnded = false;
  #isPaused = false;
  #isReleased = false;

  constructor(maxBufferSize: number, open: (listener: WebSocketListener) => ManagedWebSocket) {
    this.#maxBufferSize = maxBufferSize;
    this.#ended = new Promise((resolve) => (this.#onEnd = resolve));
    this.#webSocket = open({
      onOpen: () => (this.#hasOpened = true),
      onMessage: (_, message) => this.#receive(message),
      onClosed: (_, code, reason) => {
        if (code === CloseCode.normal || code === CloseCode.absent) return this.#end();
        this.#end({ error: new IoError(`${this.#webSocket.name} was closed with ${code} ${describe(reason)}`) });
      },
      onFailure: (_, error) => this.#end({ error }),
    });
  }

  /** Rejects only if it never opened. After a later failure, the bytes that came first can still be read. */
  async opened(): Promise<void> {
    await this.#webSocket.drain(0);
    if (this.#hasOpened) return;
    await this.#ended;
    this.#check();
  }

  watch(onFailure: (error: unknown) => void): void {
    this.#onFailure = onFailure;
    if (this.#failure) onFailure(this.#failure.error);
  }

  destroy(reason: unknown): void {
    this.#unread.clear();
    this.#webSocket.cancel(reason);
  }

  release(): Promise<void> {
    this.#isReleased = true;
    this.#unread.clear();
    this.#setPaused(false);
    this.#webSocket.close();
    return this.#ended;
  }

  #receive(message: string | ByteString): void {
    if (this.#isReleased) return;
    const { name, canPause } = this.#webSocket;
    if (typeof message === 'string') throw new UnsupportedError(`${name} got a text message in a stream of bytes`);
    if (!canPause && this.#unread.size + message.size > this.#maxBufferSize) {
      throw new LimitError(`${name} has more than maxBufferSize, ${this.#maxBufferSize} bytes, unread`);
    }
    if (message.size >= SHARE_MINIMUM) this.#unread.adopt(bytesOf(message));
    else this.#unread.write(message);
    if (this.#unread.size >= Math.min(WINDOW_SIZE, this.#maxBufferSize)) this.#setPaused(true);
    this.#wakeReader();
  }

  async #read(sink: Buffer, byteCount: number): Promise<number> {
    while (this.#unread.size === 0 && !this.#hasEnded) await new Promise<void>((wake) => (this.#wakeReader = wake));
    if (this.#unread.size === 0) this.#check();
    const count = this.#unread.read(sink, byteCount);
    if (this.#unread.size === 0) this.#setPaused(false);
    return count;
  }

  async #write(source: Buffer, byteCount: number): Promise<void> {
    for (let remaining = byteCount; remaining > 0;) {
      const chunk = takeChunk(source, Math.min(remaining, CHUNK_SIZE));
      remaining -= chunk.length;
      if (!this.#webSocket.send(ownByteString(chunk))) await this.#refuse();
      await this.#drain(WINDOW_SIZE);
    }
  }

  async #drain(byteCount: number): Promise<void> {
    await this.#webSocket.drain(byteCount);
    if (this.#webSocket.queueSize > byteCount) await this.#refuse();
    this.#check();
  }

  /** The connection is ending with bytes unsent. Its own failure, if it has one, says best why. */
  async #refuse(): Promise<never> {
    // Little can follow a Close frame, and a paused connection would never see its end.
    this.#setPaused(false);
    await this.#ended;
    this.#check();
    throw new IoError(`${this.#webSocket.name} was closed by the peer before all was sent`);
  }

  #setPaused(isPaused: boolean): void {
    if (isPaused !== this.#isPaused) this.#webSocket.setPaused((this.#isPaused = isPaused));
  }

  #check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  #end(failure?: { error: unknown }): void {
    this.#hasEnded = true;
    this.#failure = failure;
    this.#wakeReader();
    this.#onEnd();
    if (failure) this.#onFailure(failure.error);
  }
}
