import { Buffer } from '../buffer/buffer.js';
import type { ByteString } from '../buffer/byte-string.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { ClosedError } from '../errors.js';
import { Cancellation, checkTimeLimits, isPast, type WaitOptions } from './cancellation.js';
import { copyingSource } from './chunk-source.js';
import { type Input, openInput } from './input.js';
import { openOutput, type Output } from './output.js';
import { handled, quietly, TaskQueue } from './promises.js';
import { pump, writeChunk } from './pump.js';
import type { Sink } from './sink.js';
import { CHUNK_SIZE } from './source.js';

// prettier-ignore
const BUFFER_WRITES = [
  'write', 'writeUtf8', 'writeByte', 'writeShort', 'writeShortLe', 'writeInt', 'writeIntLe', 'writeLong', 'writeLongLe',
  'writeFloat', 'writeFloatLe', 'writeDouble', 'writeDoubleLe', 'writeDecimalLong',
  'writeHexadecimalUnsignedLong', 'writeVarint', 'writeVarintLong', 'writeSignedVarint', 'writeUtf8CodePoint', 'writeString',
] as const;

type BufferWrites = {
  [Name in keyof Pick<Buffer, Exclude<(typeof BUFFER_WRITES)[number], 'write'>>]: (
    ...parameters: Parameters<Buffer[Name]>
  ) => Promise<void>;
};

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- the class's static block defines these methods */
export interface BufferedSink extends BufferWrites {
  /** Writes a copy of `data`, or of `byteCount` bytes of it from `offset`. */
  write(data: Uint8Array | ByteString, offset?: number, byteCount?: number): Promise<void>;
  /** Moves `byteCount` bytes, by default all, from the front of `source`. */
  write(source: Buffer, byteCount?: number): Promise<void>;
}

/**
 * A sink with all of `Buffer`'s writes, as promises. Awaiting them gives backpressure. Those that nobody awaits still
 * land in call order. Any failure aborts the output, and is the outcome of every later call, `close()` included.
 */
export class BufferedSink extends Closeable implements Sink {
  /** The bytes not yet sent on. Write here in a hot loop, and await `emitCompleteSegments()` now and then. */
  readonly buffer: Buffer = new Buffer();
  readonly #sink: Sink;
  readonly #tasks = new TaskQueue();
  readonly #cancellation = new Cancellation((reason) => this.#release(reason));
  readonly #stopWatching: (() => void) | undefined;
  readonly #timeoutMillis: number | undefined;
  readonly #deadlineAtMillis: number | undefined;
  #closing: Promise<void> | undefined;
  #released: Promise<void> | undefined;
  #sinkIsBusy = false;

  static {
    for (const name of BUFFER_WRITES) {
      this.prototype[name] = function (this: BufferedSink, ...parameters: unknown[]): Promise<void> {
        if (this.#closing || this.#cancellation.isCancelled || isPast(this.#deadlineAtMillis)) return this.emit();
        try {
          (this.buffer[name] as (...parameters: unknown[]) => unknown)(...parameters);
        } catch (error) {
          return handled(Promise.reject(this.#cancellation.cancel(error)));
        }
        return this.buffer.size < CHUNK_SIZE ? Promise.resolve() : this.emitCompleteSegments();
      };
    }
  }

  /** @internal */
  constructor(output: Output, options: WaitOptions = {}) {
    super();
    checkTimeLimits(options);
    this.#timeoutMillis = options.timeoutMillis;
    this.#deadlineAtMillis = options.deadlineAtMillis;
    this.#sink = openOutput(output, (error) => this.#cancellation.cancel(error));
    this.#stopWatching = this.#cancellation.watch(options.signal);
  }

  /** Writes all of `input`, and gives how many bytes that was. A `Source` stays open, unless the write fails. */
  writeAll(input: Input, options?: WaitOptions): Promise<number> {
    // The wrapped sink may keep the segments that it is given, long after the caller has reused an array.
    const source = handled((async () => openInput(input, copyingSource))());
    const written = this.#send(this.buffer.size, options, async () =>
      pump(await source, this.#cancellation, (chunk) => this.#write(chunk)),
    );
    written.catch((error) => quietly(async () => (await source).close(error)));
    return written;
  }

  /** Sends the buffered bytes to the wrapped sink, without flushing that. */
  emit(options?: WaitOptions): Promise<void> {
    return this.#send(this.buffer.size, options, () => {});
  }

  /** Sends on the bytes in full segments, and keeps the rest for later writes to join. */
  emitCompleteSegments(options?: WaitOptions): Promise<void> {
    return this.#send(this.buffer.completeSegmentByteCount(), options, () => {});
  }

  /** Pushes all that was written to its final destination. */
  flush(options?: WaitOptions): Promise<void> {
    return this.#send(this.buffer.size, options, () => this.#call(() => this.#sink.flush()));
  }

  /** Writes what is buffered and closes the wrapped sink. If that fails, the sink is aborted. */
  close(options?: WaitOptions): Promise<void> {
    // The first call reports a failure. A second has nothing to add, so that `finally` and `await using` are safe.
    if (this.#closing) return quietly(() => this.#closing);
    return (this.#closing = this.#send(this.buffer.size, options, async () => {
      await this.#call(() => this.#sink.close());
      this.#released = Promise.resolve();
      this.#stopWatching?.();
    }));
  }

  /** Drops what is buffered, fails the writes that wait, and aborts the wrapped sink. */
  async abort(reason: unknown = new ClosedError('The sink was aborted')): Promise<void> {
    this.#cancellation.cancel(reason);
    await this.#released;
  }

  /** Queues the first `byteCount` buffered bytes for the sink, and `next` after them. */
  #send<T>(byteCount: number, options: WaitOptions | undefined, next: () => Awaitable<T>): Promise<T> {
    const cancellation = this.#cancellation;
    if (this.#closing) return handled(Promise.reject(new ClosedError('The sink is closed')));
    const stopLimits = cancellation.limit(options);
    const stopDeadline = cancellation.limit({ deadlineAtMillis: this.#deadlineAtMillis });
    // Taken now, so that later writes cannot overtake what `next` writes.
    const bytes = new Buffer().write(this.buffer, cancellation.isCancelled ? this.buffer.size : byteCount);
    const task = async (): Promise<T> => {
      try {
        cancellation.check();
        if (byteCount > 0) await this.#write(bytes);
        return await next();
      } catch (error) {
        bytes.clear();
        cancellation.cancel(error);
        await this.#released;
        throw cancellation.reason;
      } finally {
        stopDeadline();
        stopLimits();
      }
    };
    return handled(this.#tasks.run(task));
  }

  async #write(bytes: Buffer): Promise<void> {
    const sink = { write: (_: Buffer, byteCount: number) => this.#call(() => this.#sink.write(bytes, byteCount)) };
    // The timeout is for an output that has stalled, so a large write that makes progress must not count as one wait.
    const step = this.#timeoutMillis ? CHUNK_SIZE : Infinity;
    while (bytes.size > 0) await writeChunk(sink, bytes, Math.min(step, bytes.size));
  }

  async #call(operation: () => Awaitable<unknown>): Promise<void> {
    this.#cancellation.check();
    this.#sinkIsBusy = true;
    const stopTimeout = this.#cancellation.limit({ timeoutMillis: this.#timeoutMillis });
    try {
      await this.#cancellation.race(operation());
    } finally {
      this.#sinkIsBusy = false;
      stopTimeout();
    }
  }

  #release(reason: unknown): void {
    this.buffer.clear();
    this.#stopWatching?.();
    if (this.#released) return;
    const aborted = quietly(() => this.#sink.abort(reason));
    // A web stream finishes its abort only after the write in progress, which may be stuck.
    this.#released = this.#sinkIsBusy ? Promise.resolve() : aborted;
  }
}

/** A buffered sink over `output`. A `WritableStream` is locked. A signal or a time limit cancels the sink and aborts the output. */
export function toSink(output: WritableStream<Uint8Array> | Sink, options?: WaitOptions): BufferedSink {
  return new BufferedSink(output, options);
}
