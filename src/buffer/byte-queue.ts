import { checkInteger, isBytes, wrongType } from '../arguments.js';
import { Closeable } from '../closeable.js';
import { EofError } from '../errors.js';
import { Segment } from '../pool/segment.js';
import type { Buffer } from './buffer.js';
import { ByteString, bytesOf, ownByteString } from './byte-string.js';
import { SegmentList } from './segment-list.js';

/** The segments inside a buffer. They sit in a private field, so that cloning or logging a buffer shows no pool memory. */
export let segmentsOf: (buffer: ByteQueue) => SegmentList;

/** Throws unless `list` has `byteCount` bytes to read. */
export function requireBytes(list: SegmentList, byteCount: number): void {
  if (Number.isInteger(byteCount) && byteCount >= 0 && byteCount <= list.size) return;
  checkInteger('byteCount', byteCount);
  throw tooFewBytes(byteCount, list.size);
}

/** The error for a read that goes past the end. */
export function tooFewBytes(wanted: number, available: number): EofError {
  return new EofError(`Expected ${wanted} bytes, but the input ends after ${available}`);
}

/** The part of `Buffer` that holds, moves and copies raw bytes. */
export abstract class ByteQueue extends Closeable {
  readonly #list = new SegmentList();

  static {
    segmentsOf = (buffer) => buffer.#list;
  }

  /** How many bytes there are to read. */
  get size(): number {
    return this.#list.size;
  }

  /** Whether there are no bytes to read. */
  exhausted(): boolean {
    return this.#list.size === 0;
  }

  /** Appends a copy of `data`, or of `byteCount` bytes of it from `offset`. */
  write(data: Uint8Array | ByteString, offset?: number, byteCount?: number): this;
  /** Moves `byteCount` bytes, by default all, from the front of `source`. Segments are relinked, not copied. */
  write(source: Buffer, byteCount?: number): this;
  /** @internal */
  write(source: ByteQueue, byteCount?: number): this;
  write(data: Uint8Array | ByteString | ByteQueue, first?: number, second?: number): this {
    if (isBytes(data)) {
      if (first === undefined && second === undefined) {
        this.#list.append(data, 0, data.length);
      } else {
        const offset = first ?? 0;
        this.#list.append(data, offset, offset + checkRange(data.length, offset, second));
      }
    } else if (data instanceof ByteQueue) {
      if (data === this) throw new TypeError('A buffer cannot be written to itself');
      this.#list.moveFrom(data.#list, checkRange(data.size, 0, first));
    } else if (data instanceof ByteString) {
      this.write(bytesOf(data), first, second);
    } else {
      throw wrongType('data', 'a Uint8Array, a ByteString or a Buffer', data);
    }
    return this;
  }

  /** Appends `bytes` with no copy. The buffer never writes to the array, and from now on the caller must not either. */
  adopt(bytes: Uint8Array): this {
    if (!isBytes(bytes)) throw wrongType('bytes', 'a Uint8Array', bytes);
    if (bytes.length > 0) this.#list.link(Segment.wrap(bytes));
    return this;
  }

  /** Moves up to `byteCount` bytes to `sink`. Returns how many, or -1 if this buffer is empty. */
  read(sink: Buffer, byteCount: number): number;
  /** Moves up to `byteCount` bytes into `target` at `offset`. Returns how many, or -1 if this buffer is empty. */
  read(target: Uint8Array, offset?: number, byteCount?: number): number;
  read(target: ByteQueue | Uint8Array, first?: number, second?: number): number {
    const list = this.#list;
    if (target instanceof ByteQueue) {
      if (first !== Infinity) checkInteger('byteCount', first!);
      if (list.size === 0) return -1;
      const byteCount = Math.min(first!, list.size);
      target.write(this, byteCount);
      return byteCount;
    }
    if (!isBytes(target)) throw wrongType('sink', 'a Buffer or a Uint8Array', target);
    const offset = first ?? 0;
    const byteCount = Math.min(checkRange(target.length, offset, second), list.size);
    if (list.size === 0) return -1;
    list.copyOut(0, target, offset, byteCount);
    list.skip(byteCount);
    return byteCount;
  }

  /** Fills `target`. If there are too few bytes, it hands over all that there are, then throws `EofError`. */
  readFully(target: Uint8Array): void;
  /** Moves `byteCount` bytes to `sink`. If there are too few, it moves all that there are, then throws `EofError`. */
  readFully(sink: Buffer, byteCount: number): void;
  readFully(target: ByteQueue | Uint8Array, byteCount?: number): void {
    const { size } = this;
    if (target instanceof ByteQueue) {
      checkInteger('byteCount', byteCount!);
      target.write(this, Math.min(byteCount!, size));
    } else {
      this.read(target);
      byteCount = target.length;
    }
    if (size < byteCount!) throw tooFewBytes(byteCount!, size);
  }

  /** Moves every byte to `sink`, and returns how many. */
  readAll(sink: Buffer): number {
    if (!(sink instanceof ByteQueue)) throw wrongType('sink', 'a Buffer', sink);
    const { size } = this;
    sink.write(this);
    return size;
  }

  /** Removes `byteCount` bytes, by default all, and returns them in a new array. */
  readByteArray(byteCount: number = this.size): Uint8Array<ArrayBuffer> {
    const list = this.#list;
    requireBytes(list, byteCount);
    const array = list.toArray(0, byteCount);
    list.skip(byteCount);
    return array;
  }

  /** Removes `byteCount` bytes, by default all, and returns them as a byte string. */
  readByteString(byteCount?: number): ByteString {
    return ownByteString(this.readByteArray(byteCount));
  }

  /** The byte at `index`, 0 to 255, which stays in the buffer. */
  get(index: number): number {
    checkInteger('index', index, 0, this.size - 1);
    return this.#list.byteAt(index);
  }

  /** Drops `byteCount` bytes. */
  skip(byteCount: number): void {
    requireBytes(this.#list, byteCount);
    this.#list.skip(byteCount);
  }

  /** Drops every byte, and returns the segments to the pool. */
  clear(): void {
    this.#list.skip(this.size);
  }

  /** Appends `byteCount` bytes from `offset`, by default all, to `target`, and keeps them here too. Segments are shared. */
  copyTo(target: Buffer, offset = 0, byteCount?: number): this {
    if (!(target instanceof ByteQueue)) throw wrongType('target', 'a Buffer', target);
    target.#list.shareFrom(this.#list, offset, checkRange(this.size, offset, byteCount));
    return this;
  }

  /** An immutable copy of the first `byteCount` bytes, by default all, which stay in the buffer. */
  snapshot(byteCount?: number): ByteString {
    return ownByteString(this.#list.toArray(0, checkRange(this.size, 0, byteCount)));
  }

  /** How many bytes are in full segments, and so can move on without a copy. */
  completeSegmentByteCount(): number {
    return this.#list.completeSize();
  }

  /** Does nothing: a buffer is its own destination. */
  flush(): void {}

  /** Does nothing: a buffer needs no closing, and keeps its bytes. */
  close(): void {}

  /** Does nothing: a buffer has no end to withhold, and keeps its bytes. */
  abort(reason?: unknown): void;
  abort(): void {}
}

/** Checks that a range lies within `size` bytes, and returns its length: by default, all that follows `offset`. */
export function checkRange(size: number, offset: number, byteCount: number = size - offset): number {
  checkInteger('offset', offset, 0, size);
  checkInteger('byteCount', byteCount, 0, size - offset);
  return byteCount;
}
