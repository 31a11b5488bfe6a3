import { type ClientHttp2Session, type ClientHttp2Stream, connect, type IncomingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { ClosedError, fromPlatformError, IoError, TimeoutError, UnsupportedError } from '../../errors.js';
import { networkError } from '../../http/redirect.js';
import { quietly } from '../../io/promises.js';
import { dial, handshakeOf } from './dial.js';
import type { Http2EventListener, Settings } from './options.js';
import { Push } from './push.js';
import { untapStream } from './streams.js';

/**
 * The most that a server may send ahead of one body's reader. It is not round, since Node's server resets a stream in
 * place of ending it when the body's last byte uses up the window, and many bodies have a round size.
 */
const STREAM_WINDOW = 2 * 1024 * 1024 + 1021;
/** Node refills this window as bytes arrive, read or not, so an unread body takes nothing from other streams. */
const CONNECTION_WINDOW = 16 * 1024 * 1024;
/** Past this Node resets streams, and it counts queued uploads. The windows and backpressure are the real bound. */
const SESSION_MEMORY_MEGABYTES = 4096;
/** Node's default of 128 would reset a response with many cookies. Their total size stays limited. */
const MAX_HEADER_PAIRS = 2048;
const LAST_STREAM_ID = 2 ** 31 - 1;
/** How long a closing socket may take to send its GOAWAY. */
const LINGER_MILLIS = 1000;

/** A request, as a connection sees it. */
export interface Rider {
  /** Its turn has come. */
  open(session: ClientHttp2Session): ClientHttp2Stream;
  /** `connectionError` is there if the stream went down with the connection. */
  onStreamClosed(stream: ClientHttp2Stream, connectionError?: unknown): void;
  /** It needs another connection. */
  onUnprocessed(how: 'unsent' | 'refused'): void;
  onNoHttp2(): void;
  cancel(reason: unknown): void;
}

/** What a connection tells its pool. */
export interface ConnectionOwner {
  onNoHttp2(origin: string): void;
  onClosed(connection: Connection): void;
}

type EventValues<Name extends keyof Http2EventListener> =
  Parameters<Required<Http2EventListener>[Name]> extends [string, ...infer Rest] ? Rest : never;

/** One connection from its first packet to its last, and the requests that wait for it. */
export class Connection {
  readonly origin: string;
  /** The last stream that the server may have processed, once it has sent GOAWAY. */
  lastStreamId = Infinity;
  readonly #settings: Settings;
  readonly #owner: ConnectionOwner;
  readonly #socket: Socket;
  readonly #waiting = new Set<Rider>();
  // One for all time: a new iterator would pass over every deleted entry again. It is never run to its end.
  readonly #turns = this.#waiting.values();
  readonly #streams = new Map<ClientHttp2Stream, Rider>();
  // Its first closed stream, kept for its shape, for the reason given at `specimens`.
  readonly #keptShapes: unknown[] = [];
  #session: ClientHttp2Session | undefined;
  #state: 'connecting' | 'open' | 'retired' | 'closed' = 'connecting';
  #streamLimit = 0;
  #pushCount = 0;
  #holdCount = 0;
  #hasCarried = false;
  #isAnnounced = false;
  #connectTimer: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #pingTimer: NodeJS.Timeout | undefined;

  constructor(url: URL, settings: Settings, owner: ConnectionOwner) {
    this.origin = url.origin;
    this.#settings = settings;
    this.#owner = owner;
    const socket = (this.#socket = dial(url, settings));
    socket.on('close', () => this.#lose());
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL') this.#onNoHttp2(url.hostname);
      else this.#lose(error);
    });
    if (url.protocol === 'http:') socket.once('connect', () => this.#startSession());
    else socket.once('secureConnect', () => this.#onSecure(url.hostname));
    const millis = settings.connectTimeoutMillis;
    this.#connectTimer = unheldTimer(millis, () =>
      this.close(new TimeoutError(`Connecting to ${this.origin} took more than ${millis} ms`)),
    );
    // Not before the pool knows of this connection, since a listener may make requests.
    queueMicrotask(() => this.#announce());
  }

  /** Whether it takes more requests. */
  get isUsable(): boolean {
    if (this.#state !== 'open') return this.#state === 'connecting';
    return !this.#session!.closed && !this.#session!.destroyed && !this.#socket.destroyed;
  }

  /** Whether it has connected and not yet closed. */
  get isConnected(): boolean {
    return this.#state === 'open' || this.#state === 'retired';
  }

  /** Opens a stream for `rider`, now or in its turn. */
  add(rider: Rider): void {
    if (this.#waiting.size === 0 && this.#streams.size < this.#streamLimit) this.#open(rider);
    else this.#waiting.add(rider);
  }

  /** Takes `rider` out of the queue. */
  withdraw(rider: Rider): void {
    if (!this.#waiting.delete(rider) || this.#waiting.size > 0) return;
    // A connect that is under way keeps the process alive, referenced or not.
    if (this.#state === 'connecting') this.close(new ClosedError(`Every request to ${this.origin} was cancelled`));
    else this.#advance();
  }

  /** Counts those who wait on this connection. It keeps the process alive only while there are any. */
  hold(change: 1 | -1): void {
    this.#holdCount += change;
    if (this.#holdCount === 0) this.#socket.unref();
    else if (this.#holdCount === 1 && change === 1) this.#socket.ref();
  }

  /** Takes no more requests, sends those that wait elsewhere, and closes after its last stream. */
  retire(): void {
    if (this.#state !== 'open') return;
    this.#state = 'retired';
    this.#moveWaiting();
    this.#advance();
  }

  /** Closes at once. Every request on it fails with `reason`. */
  close(reason: unknown): void {
    if (!this.#shutDown(reason)) return;
    for (const rider of [...this.#waiting]) rider.cancel(reason);
  }

  onAltSvc(value: string): void {
    this.#emit('altSvc', value);
  }

  #announce(): void {
    if (this.#isAnnounced) return;
    this.#isAnnounced = true;
    this.#emit('connectStart');
  }

  #onSecure(hostname: string): void {
    const { pins } = this.#settings;
    try {
      const handshake = handshakeOf(this.#socket as TLSSocket);
      pins.check(hostname, handshake.peerCertificates);
      this.#emit('secureConnectEnd', handshake);
      if (handshake.alpnProtocol === 'h2') return this.#startSession();
    } catch (error) {
      return this.close(error);
    }
    this.#onNoHttp2(hostname);
  }

  #onNoHttp2(hostname: string): void {
    if (this.#state !== 'connecting') return;
    if (this.#settings.pins.has(hostname)) {
      return this.close(new UnsupportedError(`${this.origin} has no HTTP/2, and a pinned host cannot fall back`));
    }
    this.#owner.onNoHttp2(this.origin);
    this.#shutDown(new UnsupportedError(`${this.origin} has no HTTP/2`));
    for (const rider of [...this.#waiting]) rider.onNoHttp2();
  }

  #startSession(): void {
    if (this.#state === 'closed') return;
    const { pushObserver } = this.#settings;
    const session = (this.#session = connect(this.origin, {
      createConnection: () => this.#socket,
      maxSessionMemory: SESSION_MEMORY_MEGABYTES,
      maxHeaderListPairs: MAX_HEADER_PAIRS,
      settings: { enablePush: !!pushObserver, initialWindowSize: STREAM_WINDOW },
    }));
    session.on('error', (error) => this.#lose(error)).on('close', () => this.#lose());
    session.on('remoteSettings', (settings) => {
      if (this.#state === 'closed' || session.destroyed) return;
      this.#emit('settings', settings);
      if (this.#state === 'connecting') this.#onConnected(session);
      this.#streamLimit = settings.maxConcurrentStreams ?? Infinity;
      this.#advance();
    });
    session.on('goaway', (errorCode: number, lastStreamId: number) => {
      this.lastStreamId = Math.min(this.lastStreamId, lastStreamId);
      this.#emit('goAway', errorCode, lastStreamId);
      this.retire();
    });
    session.on('altsvc', (value: string, origin: string) => {
      if (origin === '' || origin === this.origin) this.onAltSvc(value);
    });
    if (!pushObserver) return;
    session.on('stream', (stream: ClientHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw?: string[]) => {
      this.#pushCount++;
      new Push(pushObserver, stream).start(this.origin, headers, raw!);
      stream.on('close', () => {
        this.#pushCount--;
        this.#advance();
      });
    });
  }

  #onConnected(session: ClientHttp2Session): void {
    const { idleTimeoutMillis, pingIntervalMillis } = this.#settings;
    this.#state = 'open';
    clearTimeout(this.#connectTimer);
    session.setLocalWindowSize(CONNECTION_WINDOW);
    this.#idleTimer = unheldTimer(idleTimeoutMillis, () => this.#isIdle && this.retire());
    if (pingIntervalMillis !== Infinity) this.#startPinging(session, pingIntervalMillis);
    this.#emit('connectEnd');
  }

  #startPinging(session: ClientHttp2Session, intervalMillis: number): void {
    // Any byte is a sign of life: the answer itself may be queued behind a long download.
    let bytesReadAtPing: number | undefined;
    const onDue = (): void => {
      // Node sends no ping after a GOAWAY.
      if (this.#state === 'closed' || session.closed || session.destroyed) return;
      const { bytesRead } = this.#socket;
      if (bytesRead === bytesReadAtPing) {
        return this.close(new TimeoutError(`${this.origin} did not answer a ping within ${intervalMillis} ms`));
      }
      this.#pingTimer!.refresh();
      const isOutstanding = bytesReadAtPing !== undefined;
      bytesReadAtPing = bytesRead;
      if (isOutstanding) return;
      session.ping((error, durationMillis) => {
        bytesReadAtPing = undefined;
        if (!error) this.#emit('ping', durationMillis);
      });
    };
    // After a stall of this process, timers run before the answer that waits in the socket is read.
    this.#pingTimer = unheldTimer(intervalMillis, () => setImmediate(onDue));
  }

  get #isIdle(): boolean {
    return this.#streams.size + this.#waiting.size + this.#pushCount === 0;
  }

  #open(rider: Rider): void {
    let stream: ClientHttp2Stream;
    try {
      stream = rider.open(this.#session!);
    } catch (error) {
      return rider.cancel(error);
    }
    this.#hasCarried = true;
    this.#streams.set(stream, rider);
    stream.on('close', () => {
      // A session destroys its streams before it says why.
      if (this.#session!.destroyed && !stream.readableEnded) return this.#lose(stream.errored ?? undefined);
      if (!this.#streams.delete(stream)) return;
      rider.onStreamClosed(stream);
      if (this.#keptShapes.length === 0 && stream.writableFinished) this.#keptShapes.push(untapStream(stream));
      this.#advance();
    });
    if (stream.id === LAST_STREAM_ID) this.retire();
  }

  /** Gives free streams to those who wait, and notices when nothing is left to do. */
  #advance(): void {
    while (this.#waiting.size > 0 && this.#streams.size < this.#streamLimit && this.isUsable) {
      const rider = this.#turns.next().value!;
      this.#waiting.delete(rider);
      this.#open(rider);
    }
    if (!this.#isIdle) return;
    if (this.#state === 'retired') this.#shutDown(undefined);
    else if (this.#state === 'open') this.#idleTimer?.refresh();
  }

  #moveWaiting(): void {
    // A server that takes nothing on any connection must not be called for ever.
    for (const rider of [...this.#waiting]) rider.onUnprocessed(this.#hasCarried ? 'unsent' : 'refused');
  }

  #lose(cause?: Error): void {
    if (this.#state === 'closed') return;
    const wasConnected = this.isConnected;
    const action = wasConnected ? `The connection to ${this.origin} was lost` : `Cannot connect to ${this.origin}`;
    const error = networkError(cause ? fromPlatformError(action, cause) : new IoError(`${action}: the peer closed it`));
    if (!wasConnected) return this.close(error);
    this.#shutDown(error);
    this.#moveWaiting();
  }

  /** Ends the connection and its streams, but leaves the queue to the caller. Gives false if it had ended. */
  #shutDown(reason: unknown): boolean {
    if (this.#state === 'closed') return false;
    const wasConnected = this.isConnected;
    this.#state = 'closed';
    for (const timer of [this.#connectTimer, this.#idleTimer, this.#pingTimer]) clearTimeout(timer);
    this.#owner.onClosed(this);
    const streams = [...this.#streams];
    this.#streams.clear();
    for (const [stream, rider] of streams) rider.onStreamClosed(stream, reason);
    // Not from inside one of the session's own callbacks. What is queued, such as a reset, goes out first.
    setImmediate(() => this.#destroy(wasConnected));
    this.#announce();
    if (wasConnected) this.#emit('connectionClosed');
    else this.#emit('connectFailed', reason);
    return true;
  }

  #destroy(lingers: boolean): void {
    const socket = this.#socket.unref();
    this.#session?.destroy();
    if (!lingers || socket.destroyed) return void socket.destroy();
    const timer = unheldTimer(LINGER_MILLIS, () => socket.destroy());
    socket.once('close', () => clearTimeout(timer));
  }

  #emit<Name extends keyof Http2EventListener>(name: Name, ...values: EventValues<Name>): void {
    const listener = this.#settings.eventListener;
    if (listener?.[name])
      void quietly(() => (listener[name] as (...all: unknown[]) => unknown)(this.origin, ...values));
  }
}

/** A timer that does not keep the process alive. */
function unheldTimer(millis: number, onExpiry: () => unknown): NodeJS.Timeout | undefined {
  return millis === Infinity ? undefined : setTimeout(onExpiry, millis).unref();
}
