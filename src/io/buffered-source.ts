import { checkInteger } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { tooFewBytes } from '../buffer/byte-queue.js';
import type { ByteString } from '../buffer/byte-string.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { ClosedError } from '../errors.js';
import { Cancellation, type WaitOptions } from './cancellation.js';
import { type Input, openInput } from './input.js';
import { handled, TaskQueue } from './promises.js';
import { readChunk } from './pump.js';
import type { Source } from './source.js';

// prettier-ignore
const NUMBER_WIDTHS = {
  readByte: 1, readUByte: 1,
  readShort: 2, readShortLe: 2, readUShort: 2, readUShortLe: 2,
  readInt: 4, readIntLe: 4, readUInt: 4, readUIntLe: 4, readFloat: 4, readFloatLe: 4,
  readLong: 8, readLongLe: 8, readULong: 8, readULongLe: 8, readDouble: 8, readDoubleLe: 8,
};

type NumberRead = keyof typeof NUMBER_WIDTHS;
type NumberReads = {
  [Name in keyof Pick<Buffer, NumberRead>]: (options?: WaitOptions) => Promise<ReturnType<Buffer[Name]>>;
};

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type
   -- the class's static block defines these methods */
export interface BufferedSource extends NumberReads {}

/**
 * A source with all of `Buffer`'s reads, as promises. They run in call order. A read of more bytes than the source has
 * rejects with `EofError`, and consumes nothing.
 */
export class BufferedSource extends Closeable implements Source {
  /** The bytes read ahead. In a hot loop, `await require(n)` once and read from here. */
  readonly buffer: Buffer = new Buffer();
  readonly #source: Source;
  readonly #incoming = new Buffer();
  readonly #tasks = new TaskQueue();
  readonly #cancellation = new Cancellation((reason) => this.#release(reason));
  readonly #stopWatching: (() => void) | undefined;
  #released: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;

  static {
    for (const [name, width] of Object.entries(NUMBER_WIDTHS) as [NumberRead, number][]) {
      const read = Buffer.prototype[name] as (this: Buffer) => never;
      this.prototype[name] = function (this: BufferedSource, options?: WaitOptions): Promise<never> {
        return this.#afterLoading(width, options, () => read.call(this.buffer));
      };
    }
  }

  /** @internal */
  constructor(source: Source, options: WaitOptions = {}) {
    super();
    this.#source = source;
    this.#stopWatching = this.#cancellation.watch(options.signal);
  }

  /** Moves at least one byte, and at most `byteCount`, to `sink`. Gives how many, or -1 at the end. */
  read(sink: Buffer, byteCount: number, options?: WaitOptions): Promise<number> {
    return this.#afterLoading(1, options, () => this.buffer.read(sink, byteCount));
  }

  /** Fills `buffer` to at least `byteCount` bytes. Gives false if the source ends first. */
  request(byteCount: number, options?: WaitOptions): Promise<boolean> {
    return this.#afterLoading(byteCount, options, () => this.buffer.size >= byteCount);
  }

  /** Fills `buffer` to at least `byteCount` bytes, or rejects with `EofError`. */
  require(byteCount: number, options?: WaitOptions): Promise<void> {
    return this.#afterLoading(byteCount, options, () => {
      if (this.buffer.size < byteCount) throw tooFewBytes(byteCount, this.buffer.size);
    });
  }

  /** Whether there are no more bytes. Waits for one, or for the end. */
  exhausted(options?: WaitOptions): Promise<boolean> {
    return this.#afterLoading(1, options, () => this.buffer.size === 0);
  }

  /** Reads `byteCount` bytes, by default all, into a new array. */
  readByteArray(byteCount?: number, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer>> {
    return this.#afterLoading(byteCount ?? Infinity, options, () => this.buffer.readByteArray(byteCount));
  }

  /** Reads `byteCount` bytes, by default all, as a byte string. */
  readByteString(byteCount?: number, options?: WaitOptions): Promise<ByteString> {
    return this.#afterLoading(byteCount ?? Infinity, options, () => this.buffer.readByteString(byteCount));
  }

  /** Reads `byteCount` bytes, by default all, as UTF-8. */
  readUtf8(byteCount?: number, options?: WaitOptions): Promise<string> {
    return this.#afterLoading(byteCount ?? Infinity, options, () => this.buffer.readUtf8(byteCount));
  }

  /** Drops `byteCount` bytes, in flat memory. If the source ends first they are all gone, and it rejects with `EofError`. */
  skip(byteCount: number, options?: WaitOptions): Promise<void> {
    return this.#run(options, async () => {
      checkInteger('byteCount', byteCount);
      let remaining = byteCount;
      while (remaining > this.buffer.size) {
        remaining -= this.buffer.size;
        this.buffer.clear();
        if (!(await this.#readMore())) throw tooFewBytes(byteCount, byteCount - remaining);
      }
      this.buffer.skip(remaining);
    });
  }

  /** The index of the first `byte` from `fromIndex` up to `toIndex`, or -1. Buffers all that it searches. */
  indexOf(byte: number, fromIndex = 0, toIndex = Infinity, options?: WaitOptions): Promise<number> {
    return this.#run(options, async () => {
      for (let from = fromIndex; ;) {
        const found = this.buffer.indexOf(byte, from, toIndex);
        from = Math.max(from, this.buffer.size);
        if (found >= 0 || from >= toIndex || !(await this.#readMore())) return found;
      }
    });
  }

  /** Drops what is buffered, fails the reads that wait, and closes the wrapped source. */
  async close(reason?: unknown): Promise<void> {
    if (this.#cancellation.isCancelled) return;
    this.#release(reason);
    this.#cancellation.cancel(new ClosedError('The source is closed'));
    await this.#released;
  }

  /** Runs `read` once `byteCount` bytes are buffered or the source has ended. */
  #afterLoading<T>(byteCount: number, options: WaitOptions | undefined, read: () => T): Promise<T> {
    const ready = byteCount <= this.buffer.size && this.#tasks.isIdle && !this.#cancellation.isCancelled;
    if (ready && options === undefined && Number.isInteger(byteCount) && byteCount >= 0) {
      try {
        return Promise.resolve(read());
      } catch (error) {
        return Promise.reject(error);
      }
    }
    return this.#run(options, async () => {
      if (byteCount !== Infinity) checkInteger('byteCount', byteCount);
      while (this.buffer.size < byteCount && (await this.#readMore()));
      return read();
    });
  }

  /** Runs `operation` after the reads before it. */
  #run<T>(options: WaitOptions | undefined, operation: () => Awaitable<T>): Promise<T> {
    const stopWatching = this.#cancellation.watch(options?.signal);
    return this.#tasks.run(async () => {
      try {
        this.#cancellation.check();
        return await operation();
      } finally {
        stopWatching();
        // A cancel empties the buffer, so what `operation` made of it must not pass for the end of the input.
        this.#cancellation.check();
      }
    });
  }

  async #readMore(): Promise<boolean> {
    // What a source gives after it has failed could follow a gap, or pass for a clean end.
    if (this.#failure) throw this.#failure.error;
    try {
      const hasMore = await readChunk(this.#source, this.#incoming, this.#cancellation);
      this.#cancellation.check();
      this.buffer.write(this.#incoming);
      return hasMore;
    } catch (error) {
      this.#incoming.clear();
      this.#failure = { error };
      throw error;
    }
  }

  #release(reason: unknown): void {
    this.buffer.clear();
    this.#stopWatching?.();
    this.#released ??= handled((async () => this.#source.close(reason))());
  }
}

/** A buffered source over `input`. A stream is locked. `signal` cancels the source and the input. */
export function toSource(input: Input, options?: WaitOptions): BufferedSource {
  return new BufferedSource(openInput(input), options);
}
