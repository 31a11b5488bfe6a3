import { checkInteger, wrongType } from '../arguments.js';
import { Closeable } from '../closeable.js';
import { ClosedError, InvalidStateError } from '../errors.js';
import { SEGMENT_SIZE } from '../pool/engine.js';
import type { Segment } from '../pool/segment.js';
import type { Buffer } from './buffer.js';
import { segmentsOf } from './byte-queue.js';
import { SegmentList } from './segment-list.js';

/** Attaches a cursor that is not in use to `buffer`, before its first byte, and returns it. */
export let attachCursor: (cursor: UnsafeCursor, buffer: Buffer, isWritable: boolean) => UnsafeCursor;

// Only a cursor can rearrange a list and leave its `size` and `consumed` as they were, so those edits are counted here.
const editCounts = new WeakMap<SegmentList, number>();

/**
 * Direct access to the memory of a `Buffer`, a segment at a time. Get one from `readUnsafe` or `readAndWriteUnsafe`.
 * Once the buffer is changed by anything else, the cursor can only be closed.
 */
export class UnsafeCursor extends Closeable {
  #buffer: Buffer | null = null;
  #readWrite = false;
  #offset = -1;
  #segment: Segment | null = null;
  #segmentOffset = 0;
  #data: Uint8Array | null = null;
  // The state of the list as this cursor last knew it.
  #size = 0;
  #consumed = 0;
  #editCount: number | undefined;

  static {
    attachCursor = (cursor, buffer, isWritable) => {
      if (!(cursor instanceof UnsafeCursor)) throw wrongType('cursor', 'an UnsafeCursor', cursor);
      if (cursor.#buffer) throw new InvalidStateError('The cursor is already attached');
      cursor.#buffer = buffer;
      cursor.#readWrite = isWritable;
      cursor.#remember(segmentsOf(buffer));
      return cursor;
    };
  }

  /** The buffer that this is attached to, or null. */
  get buffer(): Buffer | null {
    return this.#buffer;
  }

  /** Whether the cursor may change the buffer. */
  get readWrite(): boolean {
    return this.#readWrite;
  }

  /** Where `data[start]` lies in the buffer: -1 before the first byte, and the buffer's size after the last. */
  get offset(): number {
    return this.#offset;
  }

  /** A view of the current segment's bytes and no others, or null at either end. Do not keep it, or use its `buffer`. */
  get data(): Uint8Array | null {
    if (this.#buffer) this.#list();
    // The buffer may have been cloned since the last seek.
    if (this.#readWrite && this.#segment?.isExclusive === false) this.seek(this.#offset);
    return this.#segment && (this.#data ??= this.#segment.bytes.subarray(this.#segment.position, this.#segment.limit));
  }

  /** The index in `data` of the byte at `offset`, or -1. */
  get start(): number {
    return this.#segment ? this.#offset - this.#segmentOffset : -1;
  }

  /** The index in `data` after its last byte, or -1. */
  get end(): number {
    return this.#segment?.size ?? -1;
  }

  /** Moves to `offset`, from -1 to the buffer's size. Returns `end - start`, or -1 at either end. */
  seek(offset: number): number {
    const list = this.#list();
    checkInteger('offset', offset, -1, list.size);
    let segment = this.#segment;
    let segmentOffset = this.#segmentOffset;
    this.#offset = offset;
    this.#segment = this.#data = null;
    if (offset < 0 || offset === list.size) return -1;
    if (!segment || Math.abs(offset - segmentOffset) > Math.min(offset, list.size - offset)) {
      [segment, segmentOffset] = list.locate(offset);
    }
    while (offset < segmentOffset) segmentOffset -= (segment = segment.previous!).size;
    for (; offset >= segmentOffset + segment.size; segment = segment.next!) segmentOffset += segment.size;
    this.#segment = segment;
    this.#segmentOffset = segmentOffset;
    if (!this.#readWrite || segment.isExclusive) return this.end - this.start;
    this.#segment = replaceWithCopy(list, segment);
    this.#recordEdit(list);
    // A long adopted array has become several segments.
    return this.seek(offset);
  }

  /** Moves to the next run of bytes. Returns its length, or -1 at the end. */
  next(): number {
    if (this.#offset === this.#list().size) throw new InvalidStateError('The cursor is at the end');
    return this.seek(this.#offset < 0 ? 0 : this.#segmentOffset + this.end);
  }

  /** Cuts the buffer and seeks to its end, or adds zeros and seeks to the first. Returns the old size. */
  resizeBuffer(newSize: number): number {
    const list = this.#list(true);
    const { size } = list;
    checkInteger('newSize', newSize);
    if (newSize === size) return size;
    while (list.size > newSize) trimTail(list, list.size - newSize);
    while (list.size < newSize) appendZeros(list, 1, newSize - list.size);
    this.#resized(list, Math.min(size, newSize));
    return size;
  }

  /** Adds one run of at least `minimumByteCount` zeros, from 1 to 8192, and seeks to it. Returns its length. */
  expandBuffer(minimumByteCount: number): number {
    const list = this.#list(true);
    const { size } = list;
    checkInteger('minimumByteCount', minimumByteCount, 1, SEGMENT_SIZE);
    appendZeros(list, minimumByteCount, SEGMENT_SIZE);
    return this.#resized(list, size);
  }

  /** Detaches the cursor, which can then be used again. */
  close(): void {
    this.#buffer = this.#segment = this.#data = null;
    this.#readWrite = false;
    this.#offset = -1;
  }

  #list(isForWriting = false): SegmentList {
    if (!this.#buffer) throw new ClosedError('The cursor is not attached');
    const list = segmentsOf(this.#buffer);
    if (list.size !== this.#size || list.consumed !== this.#consumed || editCounts.get(list) !== this.#editCount) {
      throw new InvalidStateError('The buffer changed under the cursor');
    }
    if (isForWriting && !this.#readWrite) throw new InvalidStateError('The cursor is read-only');
    return list;
  }

  #remember(list: SegmentList): void {
    this.#size = list.size;
    this.#consumed = list.consumed;
    this.#editCount = editCounts.get(list);
  }

  #recordEdit(list: SegmentList): void {
    editCounts.set(list, (this.#editCount ?? 0) + 1);
    this.#remember(list);
  }

  #resized(list: SegmentList, offset: number): number {
    this.#recordEdit(list);
    this.#segment = null;
    return this.seek(offset);
  }
}

/** Puts a private copy in the place of a shared or adopted segment, and returns its first segment. */
function replaceWithCopy(list: SegmentList, segment: Segment): Segment {
  const { previous, next } = segment;
  const copy = new SegmentList();
  copy.append(segment.bytes, segment.position, segment.limit);
  join(list, previous, copy.head);
  join(list, copy.tail, next);
  segment.block.release();
  return copy.head!;
}

/** Makes two segments neighbours. Null stands for that end of the list. */
function join(list: SegmentList, previous: Segment | null, next: Segment | null): void {
  if (previous) previous.next = next;
  else list.head = next;
  if (next) next.previous = previous;
  else list.tail = previous;
}

/** Drops up to `byteCount` bytes from the end of the last segment. */
function trimTail(list: SegmentList, byteCount: number): void {
  const tail = list.tail!;
  list.size -= Math.min(byteCount, tail.size);
  if (byteCount < tail.size) {
    tail.limit -= byteCount;
    // Others still see the bytes that were cut, so nothing may be appended over them.
    if (!tail.isExclusive) tail.end = tail.limit;
  } else {
    join(list, tail.previous, null);
    tail.block.release();
  }
}

/** Appends one run of zeros. Without them, the room would show what the block's last user left. */
function appendZeros(list: SegmentList, minimum: number, maximum: number): void {
  const tail = list.writableTail(minimum);
  const byteCount = Math.min(maximum, tail.end - tail.limit);
  tail.bytes.fill(0, tail.limit, (tail.limit += byteCount));
  list.size += byteCount;
}
