import { Block, takeBlock } from './block.js';
import { SEGMENT_SIZE } from './engine.js';
import { compact } from './kernels.js';

/**
 * A run of bytes in a block, and a link in a buffer's list. Of the segments that share a block, at most one has room to
 * append, and only beyond what any of the others can see.
 */
export class Segment {
  readonly block: Block;
  /** The block's array. All offsets here index it. */
  readonly bytes: Uint8Array;
  /** The next byte to read. */
  position: number;
  /** The next byte to write. */
  limit: number;
  /** How far `limit` may advance. */
  end: number;
  previous: Segment | null = null;
  next: Segment | null = null;

  private constructor(block: Block, position: number, limit: number, end: number) {
    this.block = block;
    this.bytes = block.bytes;
    this.position = position;
    this.limit = limit;
    this.end = end;
  }

  /** An empty segment with 8 KiB of room. */
  static allocate(): Segment {
    const block = takeBlock();
    return new Segment(block, block.start, block.start, block.start + SEGMENT_SIZE);
  }

  /** A read-only segment over all of a foreign array. */
  static wrap(bytes: Uint8Array): Segment {
    return new Segment(new Block(bytes), 0, bytes.length, bytes.length);
  }

  get size(): number {
    return this.limit - this.position;
  }

  /** Whether this segment's bytes may be changed or moved without anyone else seeing it. */
  get isExclusive(): boolean {
    return !this.block.isForeign && !this.block.isShared;
  }

  /** A read-only segment over part of this one, with no copy. */
  share(from: number, byteCount: number): Segment {
    this.block.retain();
    return new Segment(this.block, from, from + byteCount, from + byteCount);
  }

  /** Whether `byteCount` more bytes fit, after sliding this segment's own to the front if that helps. */
  makeRoom(byteCount: number): boolean {
    if (this.end - this.limit >= byteCount) return true;
    if (this.size + byteCount > SEGMENT_SIZE || !this.isExclusive) return false;
    const { start } = this.block;
    this.limit = compact(this.bytes, start, this.position, this.limit);
    this.position = start;
    this.end = start + SEGMENT_SIZE;
    return true;
  }
}
