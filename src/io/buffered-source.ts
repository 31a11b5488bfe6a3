import { checkInteger, isBytes, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { checkRange, segmentsOf, tooFewBytes } from '../buffer/byte-queue.js';
import type { ByteString } from '../buffer/byte-string.js';
import { NEEDS_MORE, type Options, selectIndex } from '../buffer/options.js';
import { Closeable } from '../closeable.js';
import { checkTimeLimits, type WaitOptions } from './cancellation.js';
import { type Input, openInput } from './input.js';
import { type LineOptions, LineReader } from './line-reader.js';
import { needBytes, needCodePoint, needDigits, needLine, needRange, needVarint } from './needs.js';
import { isSink } from './output.js';
import { peekSource } from './peek.js';
import { quietly } from './promises.js';
import { writeChunk } from './pump.js';
import { type Need, ReadAhead } from './read-ahead.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

// prettier-ignore
const NUMBER_WIDTHS = {
  readByte: 1, readUByte: 1,
  readShort: 2, readShortLe: 2, readUShort: 2, readUShortLe: 2,
  readInt: 4, readIntLe: 4, readUInt: 4, readUIntLe: 4, readFloat: 4, readFloatLe: 4,
  readLong: 8, readLongLe: 8, readULong: 8, readULongLe: 8, readDouble: 8, readDoubleLe: 8,
};

/** The reads that find their own end. */
const DELIMITED_NEEDS = {
  readDecimalLong: (buffer: Buffer) => needDigits(buffer, 10),
  readHexadecimalUnsignedLong: (buffer: Buffer) => needDigits(buffer, 16),
  readVarint: needVarint,
  readVarintLong: needVarint,
  readSignedVarint: needVarint,
  readUtf8CodePoint: needCodePoint,
  readUtf8Line: (buffer: Buffer) => needLine(buffer, Infinity),
};

type NumberRead = keyof typeof NUMBER_WIDTHS;
type DelimitedRead = keyof typeof DELIMITED_NEEDS;
type PlainReads = {
  [Name in keyof Pick<Buffer, NumberRead | DelimitedRead>]: (
    options?: WaitOptions,
  ) => Promise<ReturnType<Buffer[Name]>>;
};

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type
   -- the class's static block defines these methods */
export interface BufferedSource extends PlainReads {}

/**
 * A source with all of `Buffer`'s reads, as promises. They run in call order, and wait only for the bytes that they
 * need. A read of more bytes than the source has rejects with `EofError`, and consumes nothing.
 */
export class BufferedSource extends Closeable implements Source {
  /** The bytes read ahead. In a hot loop, `await require(n)` once and read from here. */
  readonly buffer: Buffer;
  readonly #input: ReadAhead;

  static {
    const define = (name: string, needOf: (buffer: Buffer) => Need): void => {
      const read = Buffer.prototype[name as NumberRead] as (this: Buffer) => never;
      this.prototype[name as NumberRead] = function (this: BufferedSource, options?: WaitOptions): Promise<never> {
        return this.#input.when(needOf(this.buffer), options, () => read.call(this.buffer));
      };
    };
    for (const [name, width] of Object.entries(NUMBER_WIDTHS)) define(name, (buffer) => needBytes(buffer, width));
    for (const [name, needOf] of Object.entries(DELIMITED_NEEDS)) define(name, needOf);
  }

  /** @internal */
  constructor(source: Source, options?: WaitOptions) {
    super();
    this.#input = new ReadAhead(source, options);
    this.buffer = this.#input.buffer;
  }

  /** Moves at least one byte, and at most `byteCount`, to `sink`. Gives how many, or -1 at the end. */
  read(sink: Buffer, byteCount: number, options?: WaitOptions): Promise<number>;
  /** Moves at least one byte, and at most `byteCount`, into `target` at `offset`. Gives how many, or -1 at the end. */
  read(target: Uint8Array, offset?: number, byteCount?: number, options?: WaitOptions): Promise<number>;
  read(
    target: Buffer | Uint8Array,
    first?: number,
    second?: number | WaitOptions,
    third?: WaitOptions,
  ): Promise<number> {
    const { buffer } = this;
    const isArray = isBytes(target);
    let byteCount: number;
    const need = (): boolean => {
      byteCount = isArray ? checkRange(target.length, first ?? 0, second as number) : checkMove(target, first!);
      return byteCount === 0 || buffer.size > 0;
    };
    return this.#input.when(need, isArray ? third : (second as WaitOptions), () => {
      if (byteCount === 0) return 0;
      return isArray ? buffer.read(target, first, byteCount) : buffer.read(target, byteCount);
    });
  }

  /** Fills `target`. If the source ends first, it hands over all that there was, then rejects with `EofError`. */
  readFully(target: Uint8Array, options?: WaitOptions): Promise<void>;
  /** Moves `byteCount` bytes to `sink`. If the source ends first, it moves all, then rejects with `EofError`. */
  readFully(sink: Buffer, byteCount: number, options?: WaitOptions): Promise<void>;
  readFully(target: Buffer | Uint8Array, first?: number | WaitOptions, second?: WaitOptions): Promise<void> {
    const { buffer } = this;
    if (isBytes(target)) return this.#afterLoading(target.length, first as WaitOptions, () => buffer.readFully(target));
    const byteCount = first as number;
    const need = (): boolean => (checkInteger('byteCount', byteCount), buffer.size >= checkMove(target, byteCount));
    return this.#input.when(need, second, () => buffer.readFully(target, byteCount));
  }

  /**
   * Moves every byte to `sink`, in flat memory, and gives how many. The sink is neither flushed nor closed. A failure
   * on either side closes this source and aborts the sink.
   */
  readAll(sink: Sink, options?: WaitOptions): Promise<number> {
    const { buffer, cancellation } = this.#input;
    if (!isSink(sink) || sink === buffer) return Promise.reject(wrongType('sink', 'another Buffer, or a Sink', sink));
    const chunk = new Buffer();
    const guarded = { write: (_: Buffer, byteCount: number) => cancellation.race(sink.write(chunk, byteCount)) };
    const moved = this.#input.run(options, async () => {
      let total = 0;
      try {
        while (await this.#input.load(needBytes(buffer, 1))) {
          total += buffer.readAll(chunk);
          await writeChunk(guarded, chunk);
        }
      } catch (error) {
        chunk.clear();
        cancellation.cancel(error);
      }
      return total;
    });
    return moved.catch((error) => {
      // Not awaited: a web stream finishes its abort only after the write in progress, which may be stuck.
      if (cancellation.isCancelled) void quietly(() => sink.abort(error));
      throw error;
    });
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

  /** Reads `byteCount` bytes, by default all, in any charset that `TextDecoder` knows. */
  readString(charset: string, byteCount?: number, options?: WaitOptions): Promise<string> {
    return this.#input.run(options, async () => {
      // An unknown charset is refused before any wait.
      this.buffer.readString(charset, 0);
      await this.#input.load(needBytes(this.buffer, byteCount ?? Infinity));
      return this.buffer.readString(charset, byteCount);
    });
  }

  /**
   * Reads a line that must end in `\n` or `\r\n`, or rejects with `EofError`. One of more than `limit` bytes, not
   * counting the terminator, rejects with `LimitError`. Either way nothing is consumed.
   */
  readUtf8LineStrict(limit = Infinity, options?: WaitOptions): Promise<string> {
    return this.#input.when(needLine(this.buffer, limit), options, () => this.buffer.readUtf8LineStrict(limit));
  }

  /**
   * The lines of the text, without their `\n` or `\r\n`. A leading byte-order mark is dropped, and decides the encoding.
   * Leaving early leaves a UTF-8 source open, just past the last line delivered, and closes any other.
   */
  lines(options?: LineOptions): AsyncIterableIterator<string, undefined> {
    return new LineReader(this.#input, options);
  }

  /** Consumes the first of `choices` that comes next, and gives its index. Gives -1, and consumes nothing, if none does. */
  select(choices: Options, options?: WaitOptions): Promise<number> {
    const need = (): boolean => selectIndex(segmentsOf(this.buffer), choices, true) !== NEEDS_MORE;
    return this.#input.when(need, options, () => this.buffer.select(choices));
  }

  /** Drops `byteCount` bytes, in flat memory. If the source ends first they are all gone, and it rejects with `EofError`. */
  async skip(byteCount: number, options?: WaitOptions): Promise<void> {
    const skipped = await this.seekForward(byteCount, options);
    if (skipped < byteCount) throw tooFewBytes(byteCount, skipped);
  }

  /** Drops `byteCount` bytes, or all that are left, and gives how many. A source that can seek does not read them. */
  seekForward(byteCount: number, options?: WaitOptions): Promise<number> {
    return this.#input.run(options, async () => {
      checkInteger('byteCount', byteCount);
      let remaining = byteCount;
      while (remaining > this.buffer.size) {
        remaining -= this.buffer.size;
        this.buffer.clear();
        remaining -= await this.#input.seekForward(remaining);
        if (remaining > this.buffer.size && !(await this.#input.readMore())) return byteCount - remaining;
      }
      this.buffer.skip(remaining);
      return byteCount;
    });
  }

  /** The index of the first `target` that starts from `fromIndex` up to `toIndex`, or -1. Buffers all that it searches. */
  indexOf(
    target: number | ByteString | Uint8Array,
    fromIndex = 0,
    toIndex = Infinity,
    options?: WaitOptions,
  ): Promise<number> {
    const { buffer } = this;
    let found: number;
    let from = fromIndex;
    const need = (): boolean => {
      found = buffer.indexOf(target, from, toIndex);
      if (found >= 0) return true;
      const length = typeof target === 'number' ? 1 : isBytes(target) ? target.length : target.size;
      from = Math.max(from, buffer.size - length + 1);
      if (typeof target !== 'number' && buffer.size >= toIndex) {
        // Only a match that has begun within the range is worth waiting for.
        while (from < toIndex && !buffer.rangeEquals(from, target, 0, buffer.size - from)) from++;
      }
      return from >= toIndex;
    };
    return this.#input.when(need, options, () => found);
  }

  /** The index of the first byte from `fromIndex` up to `toIndex` that is one of `set`, or -1. Buffers all that it searches. */
  indexOfElement(
    set: ByteString | Uint8Array,
    fromIndex = 0,
    toIndex = Infinity,
    options?: WaitOptions,
  ): Promise<number> {
    let found: number;
    let from = fromIndex;
    const need = (): boolean => {
      found = this.buffer.indexOfElement(set, from, toIndex);
      from = Math.max(from, this.buffer.size);
      return found >= 0 || from >= toIndex;
    };
    return this.#input.when(need, options, () => found);
  }

  /** Whether `bytes`, or `byteCount` of them from `bytesOffset`, stand at `offset`. Consumes nothing. */
  rangeEquals(
    offset: number,
    bytes: ByteString | Uint8Array,
    bytesOffset = 0,
    byteCount?: number,
    options?: WaitOptions,
  ): Promise<boolean> {
    const need = needRange(this.buffer, offset, bytes, bytesOffset, byteCount);
    return this.#input.when(need, options, () => this.buffer.rangeEquals(offset, bytes, bytesOffset, byteCount));
  }

  /**
   * A source of the same bytes that consumes none. Once this source is read, a peek that needs more bytes rejects with
   * `InvalidStateError`. Closing or cancelling a peek leaves this source as it was.
   */
  peek(): BufferedSource {
    return new BufferedSource(peekSource(this.#input));
  }

  /** Drops what is buffered, fails the reads that wait, and closes the wrapped source. */
  close(reason?: unknown): Promise<void> {
    return this.#input.close(reason);
  }

  /**
   * Buffers `content`, which is all that the wrapped source stood for. With none, reads ask that source again.
   * @internal
   */
  protected holdAll(content: Buffer | undefined): void {
    if (content) this.buffer.write(content);
    if (this.#input.cancellation.isCancelled) this.buffer.clear();
    this.#input.holdsAll = content !== undefined;
  }

  /** Runs `read` once `byteCount` bytes are buffered or the source has ended. */
  #afterLoading<T>(byteCount: number, options: WaitOptions | undefined, read: () => T): Promise<T> {
    return this.#input.when(needBytes(this.buffer, byteCount), options, read);
  }
}

function checkMove(sink: Buffer, byteCount: number): number {
  if (!(sink instanceof Buffer)) throw wrongType('sink', 'a Buffer or a Uint8Array', sink);
  if (byteCount !== Infinity) checkInteger('byteCount', byteCount);
  return byteCount;
}

/** A buffered source over `input`. A stream is locked. A signal or a time limit cancels the source and the input. */
export function toSource(input: Input, options?: WaitOptions): BufferedSource {
  checkTimeLimits(options);
  return new BufferedSource(openInput(input), options);
}
