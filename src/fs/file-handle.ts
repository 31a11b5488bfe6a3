import { checkInteger, isBytes, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { checkRange } from '../buffer/byte-queue.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { ClosedError, InvalidStateError } from '../errors.js';
import { type BufferedSink, toSink } from '../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../io/buffered-source.js';
import { checkTimeLimits, type WaitOptions } from '../io/cancellation.js';
import { handled, ignore, quietly, TaskQueue } from '../io/promises.js';
import { FileSink, FileSource, type OpenFile, TRANSFER_SIZE } from './file-streams.js';

/**
 * For a back end whose reads may never end: what to call once a handle and all its streams are closed. Reads that still
 * run hold `protectedClose` back.
 */
export const readCancellers: WeakMap<FileHandle, () => void> = /* @__PURE__ */ new WeakMap();

/** For a back end that keeps the changes of a failed flush, and tries them again later: what to call to drop them. */
export const changeDroppers: WeakMap<FileHandle, () => void> = /* @__PURE__ */ new WeakMap();

/**
 * An open file, to read and write at any offset. Calls take effect in call order. Its sources and sinks keep the file
 * open after the handle is closed. A back end implements the `protected…` methods.
 */
export abstract class FileHandle extends Closeable {
  /** Whether it can write. */
  readonly readWrite: boolean;
  readonly #tasks = new TaskQueue();
  readonly #streams = new WeakMap<BufferedSource | BufferedSink, FileSource | FileSink>();
  readonly #file: OpenFile = {
    read: (fileOffset, byteCount) => this.#run(() => this.protectedRead(fileOffset, byteCount)),
    write: (fileOffset, bytes) => this.#change(() => this.protectedWrite(fileOffset, bytes)),
    size: () => this.#run(() => this.protectedSize()),
    flush: () => this.#run(() => this.#flush()),
    release: (isWriter) => this.#closeOwner(isWriter),
  };
  /** The handle itself, and each open stream. */
  #ownerCount = 1;
  /** Those, and each running read. */
  #userCount = 1;
  #isClosed = false;
  #hasUnflushedChanges = false;
  /** The first failed `write` or `resize`. Streams report their own failures, and must not use this one up. */
  #failure: { error: unknown } | undefined;

  protected constructor({ readWrite }: { readWrite: boolean }) {
    super();
    this.readWrite = readWrite;
  }

  /** Gives 1 to `byteCount` bytes from `fileOffset`, or none at the end. Nothing may change the array afterwards. */
  protected abstract protectedRead(fileOffset: number, byteCount: number): Awaitable<Uint8Array>;
  /** Gives the file's size. */
  protected abstract protectedSize(): Awaitable<number>;
  /** Releases the file. It is called once, when the handle and all its streams are closed. */
  protected abstract protectedClose(): Awaitable<void>;

  /** Writes all of `bytes`, which it may keep, and fills any gap before them with zeros. */
  protected protectedWrite(fileOffset: number, bytes: Uint8Array<ArrayBuffer>): Awaitable<void> {
    throw new InvalidStateError(`The handle cannot write ${bytes.length} bytes at ${fileOffset}`);
  }

  /** Cuts the file, or grows it with zeros. */
  protected protectedResize(size: number): Awaitable<void> {
    throw new InvalidStateError(`The handle cannot resize its file to ${size} bytes`);
  }

  /** Pushes what was written to its final destination. */
  protected protectedFlush(): Awaitable<void> {}

  /** The file's size in bytes. */
  async size(): Promise<number> {
    this.#check();
    return this.#file.size();
  }

  /** Appends `byteCount` bytes from `fileOffset` to `sink`, fewer only at the end. Gives how many, or -1 past the end. */
  read(fileOffset: number, sink: Buffer, byteCount: number): Promise<number>;
  /** Fills `target`, or a range of it, from `fileOffset`, as far as the file goes. Gives how many, or -1 past the end. */
  read(fileOffset: number, target: Uint8Array, offset?: number, byteCount?: number): Promise<number>;
  async read(fileOffset: number, target: Buffer | Uint8Array, first?: number, second?: number): Promise<number> {
    this.#check();
    checkInteger('fileOffset', fileOffset);
    const isArray = isBytes(target);
    if (!isArray && !(target instanceof Buffer)) throw wrongType('target', 'a Buffer or a Uint8Array', target);
    const byteCount = isArray ? checkRange(target.length, first ?? 0, second) : first!;
    checkInteger('byteCount', byteCount);
    return this.#run(async () => {
      let total = 0;
      while (total < byteCount) {
        const bytes = await this.protectedRead(fileOffset + total, Math.min(byteCount - total, MAXIMUM_READ_SIZE));
        if (bytes.length === 0) return total || -1;
        if (isArray) target.set(bytes, (first ?? 0) + total);
        else target.adopt(bytes);
        total += bytes.length;
      }
      return total;
    });
  }

  /** Moves `byteCount` bytes, by default all, from `source` to `fileOffset`. A gap before them is filled with zeros. */
  write(fileOffset: number, source: Buffer, byteCount?: number): Promise<void>;
  /** Writes `data`, or a range of it, at `fileOffset`. A gap before it is filled with zeros. */
  write(fileOffset: number, data: Uint8Array, offset?: number, byteCount?: number): Promise<void>;
  write(fileOffset: number, data: Buffer | Uint8Array, first?: number, second?: number): Promise<void> {
    const taken = new Buffer();
    try {
      this.#check(true);
      checkInteger('fileOffset', fileOffset);
      if (!isBytes(data) && !(data instanceof Buffer)) throw wrongType('data', 'a Buffer or a Uint8Array', data);
      const byteCount = isBytes(data) ? checkRange(data.length, first ?? 0, second) : checkRange(data.size, 0, first);
      checkInteger('The end of the write', fileOffset + byteCount);
      // Taken now, since the caller may go on without waiting.
      if (isBytes(data)) taken.write(data, first, byteCount);
      else taken.write(data, byteCount);
    } catch (error) {
      return Promise.reject(error);
    }
    return this.#changeAndRecord(async () => {
      try {
        for (const end = fileOffset + taken.size; taken.size > 0;) {
          await this.protectedWrite(end - taken.size, taken.readByteArray(Math.min(taken.size, TRANSFER_SIZE)));
        }
      } finally {
        taken.clear();
      }
    });
  }

  /** Cuts the file, or grows it with zeros. */
  resize(size: number): Promise<void> {
    try {
      this.#check(true);
      checkInteger('size', size);
    } catch (error) {
      return Promise.reject(error);
    }
    return this.#changeAndRecord(async () => this.protectedResize(size));
  }

  /** Pushes what was written to its final destination. It reports the first write that failed, awaited or not. */
  async flush(): Promise<void> {
    this.#check(true);
    await this.#run(() => {
      this.#reportFailure();
      return this.#flush();
    });
  }

  /** A source that starts at `fileOffset`. A skip on it seeks. */
  source(fileOffset = 0, options?: WaitOptions): BufferedSource {
    this.#open(fileOffset, options, false);
    const stream = new FileSource(this.#file, fileOffset, !this.readWrite);
    const source = toSource(stream, options);
    this.#streams.set(source, stream);
    return source;
  }

  /** A sink that overwrites from `fileOffset` on. */
  sink(fileOffset = 0, options?: WaitOptions): BufferedSink {
    this.#open(fileOffset, options, true);
    const stream = new FileSink(this.#file, fileOffset);
    const sink = toSink(stream, options);
    this.#streams.set(sink, stream);
    return sink;
  }

  /** A sink that starts where the file now ends. */
  async appendingSink(options?: WaitOptions): Promise<BufferedSink> {
    return this.sink(await this.size(), options);
  }

  /** The offset of the next byte that one of this handle's streams will read or write. */
  async position(stream: BufferedSource | BufferedSink): Promise<number> {
    const inner = this.#innerOf(stream);
    if ('emit' in stream) return inTurn(stream, () => inner.position);
    await stream.skip(0);
    return inner.position - stream.buffer.size;
  }

  /** Moves one of this handle's streams to `fileOffset`. A sink first writes what it has buffered. */
  async reposition(stream: BufferedSource | BufferedSink, fileOffset: number): Promise<void> {
    checkInteger('fileOffset', fileOffset);
    const inner = this.#innerOf(stream);
    if ('emit' in stream) return inTurn(stream, () => void (inner.position = fileOffset));
    await stream.skip(0);
    const distance = fileOffset - (inner.position - stream.buffer.size);
    // What is buffered may be out of date if this handle writes.
    if (!this.readWrite && distance >= 0 && distance <= stream.buffer.size) return void stream.buffer.skip(distance);
    stream.buffer.clear();
    inner.position = fileOffset;
  }

  /** Waits for the writes before it, and reports one that failed and was not yet reported by `flush`. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    try {
      await this.#closeOwner(this.readWrite);
    } finally {
      this.#reportFailure();
    }
  }

  #innerOf(stream: BufferedSource | BufferedSink): FileSource | FileSink {
    const inner = this.#streams.get(stream);
    if (!inner) throw wrongType('stream', 'a source or a sink of this handle', stream);
    return inner;
  }

  #check(forWriting = false): void {
    if (this.#isClosed) throw new ClosedError('The file handle is closed');
    if (forWriting && !this.readWrite) throw new InvalidStateError('The file handle is read-only');
  }

  #open(fileOffset: number, options: WaitOptions | undefined, forWriting: boolean): void {
    this.#check(forWriting);
    checkInteger('fileOffset', fileOffset);
    checkTimeLimits(options);
    this.#ownerCount++;
    this.#userCount++;
  }

  #closeOwner(isWriter?: boolean): Promise<void> {
    if (--this.#ownerCount === 0) readCancellers.get(this)?.();
    return this.#release(isWriter);
  }

  /** A read-only handle has no order to keep, so its reads overlap. Each holds the file open while it runs. */
  async #run<T>(task: () => Awaitable<T>): Promise<T> {
    if (this.readWrite) return this.#tasks.run(task);
    this.#userCount++;
    try {
      return await task();
    } finally {
      await quietly(() => this.#release());
    }
  }

  #change(task: () => Awaitable<void>): Promise<void> {
    return this.#tasks.run(() => {
      this.#hasUnflushedChanges = true;
      return task();
    });
  }

  #changeAndRecord(task: () => Promise<void>): Promise<void> {
    const record = (error: unknown): never => {
      this.#failure ??= { error };
      throw error;
    };
    return handled(this.#change(() => task().catch(record)));
  }

  async #flush(): Promise<void> {
    await this.protectedFlush();
    this.#hasUnflushedChanges = false;
  }

  #reportFailure(): void {
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure.error;
  }

  /** A writer that is not the last user flushes, or its bytes and their failure would be left to whoever is. */
  #release(isWriter = false): Promise<void> {
    const isLast = --this.#userCount === 0;
    return this.#tasks.run(async () => {
      if (isLast) await this.protectedClose();
      else if (isWriter && this.#hasUnflushedChanges) await this.#flush();
    });
  }
}

/** Runs `action` after the writes that `sink` has been given, and before any that it is given later. */
async function inTurn<T>(sink: BufferedSink, action: () => T): Promise<T> {
  let result!: T;
  const read = (): number => {
    result = action();
    return -1;
  };
  await sink.writeAll({ read, close: ignore });
  return result;
}

/** One read asks a back end for no more than this, so that a huge `byteCount` allocates nothing by itself. */
const MAXIMUM_READ_SIZE = 8 * TRANSFER_SIZE;

/** A source that has `handle` to itself, and closes the file when it is closed. */
export async function sourceOf(handle: FileHandle, options?: WaitOptions): Promise<BufferedSource> {
  try {
    return handle.source(0, options);
  } finally {
    await handle.close();
  }
}
