import type { Buffer } from '../buffer/buffer.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { ClosedError, fromPlatformError } from '../errors.js';
import { BufferedSink } from './buffered-sink.js';
import { BufferedSource } from './buffered-source.js';
import { Cancellation, checkTimeLimits, type WaitOptions } from './cancellation.js';
import { Drain } from './drain.js';
import { nextTask } from './pacer.js';
import { ignore, isPromise, quietly } from './promises.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

/** What a `Socket` needs of a transport. It ends with one call, of either `destroy` or `release`. */
export interface Connection {
  /** Once the socket's source is closed, this is still read, and the bytes are dropped. */
  source: Pick<Source, 'read'>;
  /** Its `close` ends the outgoing direction only. */
  sink: Omit<Sink, 'abort'>;
  /** Breaks the connection off, with a reset if it can. */
  destroy(reason: unknown): unknown;
  /** Frees the connection when both directions have been closed in good order. */
  release(): unknown;
  /** Is given the function that hears of a failure between calls. */
  watch?(onFailure: (error: unknown) => void): void;
  /** Whether to put off `release` until the peer has ended or gone quiet. By default it is not put off. */
  lingers?(peerIsSending: boolean): boolean;
}

/** A connection that goes both ways. Each direction closes by itself, and closing both releases the connection. */
export class Socket extends Closeable {
  /** What the peer sends. Closing it drops all that still comes, and leaves the sink open. */
  readonly source: BufferedSource;
  /** What goes to the peer, once flushed. Closing it shows the peer the end, and aborting it cancels the socket. */
  readonly sink: BufferedSink;
  readonly #connection: Connection;
  readonly #halves = new AbortController();
  readonly #cancellation = new Cancellation((reason) => this.#destroy(reason));
  /** Ends a wait for bytes that will never come. */
  readonly #starvation = new Cancellation(ignore);
  readonly #stopWatching: (() => void) | undefined;
  #reading: Promise<number> | undefined;
  #drain: Drain | undefined;
  #failure: Error | undefined;
  #sourceHasEnded = false;
  #sinkIsClosed = false;
  #hasWritten = false;
  #wasCancelledByCaller = false;
  #isFinished = false;

  /** Sockets come from functions such as `toSocket` and `socketPair`. */
  constructor(...unavailable: never);
  /** @internal */
  constructor(connection: Connection, options?: WaitOptions);
  constructor(connection: Connection, options: WaitOptions = {}) {
    super();
    checkTimeLimits(options);
    this.#connection = connection;
    const limits = { ...options, signal: this.#halves.signal };
    const { sink } = connection;
    this.source = new BufferedSource(
      { read: (target, byteCount) => this.#read(target, byteCount), close: (reason) => this.#closeSource(reason) },
      limits,
    );
    this.sink = new BufferedSink(
      {
        write: (bytes, byteCount) => {
          this.#hasWritten = true;
          return this.#guard(() => sink.write(bytes, byteCount));
        },
        flush: () => this.#guard(() => sink.flush()),
        close: () => this.#closeSink(),
        abort: (reason: unknown) => {
          // After the connection's own failure, the bytes that came before it can still be read.
          if (!this.#failure || reason !== this.#failure) this.#cancellation.cancel(reason);
        },
      },
      limits,
    );
    this.#stopWatching = this.#cancellation.watch(options.signal);
    connection.watch?.((error) => this.#fail(error));
  }

  /** Fails all reads and writes with `reason`, drops what is buffered, and resets the connection if the platform can. */
  cancel(reason: unknown = new ClosedError('The socket was cancelled')): void {
    this.#wasCancelledByCaller = true;
    this.#cancellation.cancel(reason);
  }

  /** Closes both directions, after sending all that was written. Rejects if the sink has failed, unless by `cancel`. */
  async close(options?: WaitOptions): Promise<void> {
    if (this.#wasCancelledByCaller) return;
    checkTimeLimits(options);
    // Both at once: a peer that is stuck in a write would never take our last bytes.
    await Promise.all([this.source.close(), this.sink.close(options)]);
  }

  #read(target: Buffer, byteCount: number): Awaitable<number> {
    const reading = this.#guard(() => this.#connection.source.read(target, byteCount), true);
    if (!isPromise(reading)) return this.#noteEnd(reading);
    this.#reading = reading;
    if (this.#failure) this.#starve();
    return (this.#starvation.race(reading) as Promise<number>).then((count) => {
      this.#reading = undefined;
      return this.#noteEnd(count);
    });
  }

  #noteEnd(byteCount: number): number {
    if (byteCount === -1) {
      this.#sourceHasEnded = true;
      if (this.#failure) this.#destroyFailed();
    }
    return byteCount;
  }

  /** Runs a call of the connection, whose failure is that of the socket. */
  #guard<T>(call: () => Awaitable<T>, isRead = false): Awaitable<T> {
    const fail = (error: unknown): never => {
      this.#sourceHasEnded ||= isRead;
      throw this.#fail(error);
    };
    try {
      const result = call();
      return isPromise(result) ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  }

  #fail(error: unknown): Error {
    const failure = (this.#failure ??= fromPlatformError('The connection failed', error));
    void this.sink.abort(failure);
    if (this.#sourceHasEnded || this.#drain) this.#destroyFailed();
    else if (this.#reading) this.#starve();
    return failure;
  }

  /** Gives the read in progress one turn of the event loop, which is enough for bytes that have arrived already. */
  #starve(): void {
    const reading = this.#reading;
    void nextTask().then(() => {
      if (this.#reading !== reading) return;
      this.#starvation.cancel(this.#failure);
      this.#destroyFailed();
    });
  }

  async #closeSource(reason: unknown): Promise<void> {
    if (reason !== undefined) return void this.#cancellation.cancel(reason);
    if (this.#failure) return this.#destroyFailed();
    this.#drain = new Drain(this.#connection.source, this.#reading, (error) => this.#fail(error));
    await this.#releaseIfClosed();
  }

  async #closeSink(): Promise<void> {
    await this.#guard(() => this.#connection.sink.close());
    this.#sinkIsClosed = true;
    await this.#releaseIfClosed();
  }

  async #releaseIfClosed(): Promise<void> {
    const drain = this.#drain;
    if (!drain || !this.#sinkIsClosed || !this.#finish()) return;
    const release = (): Promise<void> => {
      drain.stop();
      return quietly(() => this.#connection.release());
    };
    if (this.#hasWritten && !this.#sourceHasEnded && this.#connection.lingers?.(drain.hasDroppedBytes)) {
      void drain.linger().then(release);
    } else {
      await release();
    }
  }

  #destroy(reason: unknown): void {
    this.#halves.abort(reason);
    this.#destroyConnection(reason);
  }

  #destroyFailed(): void {
    this.#destroyConnection(this.#failure);
  }

  #destroyConnection(reason: unknown): void {
    if (!this.#finish()) return;
    this.#drain?.stop();
    void quietly(() => this.#connection.destroy(reason));
  }

  /** Gives true once, to the caller that is to end the connection. */
  #finish(): boolean {
    if (this.#isFinished) return false;
    this.#stopWatching?.();
    return (this.#isFinished = true);
  }
}
