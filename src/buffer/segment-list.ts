import { copy } from '../pool/kernels.js';
import { Segment } from '../pool/segment.js';

/** Fewer bytes than this are copied, not shared: a link to them would cost more, and would pin a whole block. */
export const SHARE_MINIMUM = 1024;

/** The bytes of a buffer, as a list of segments of which none is empty. Callers have checked every argument. */
export class SegmentList {
  head: Segment | null = null;
  tail: Segment | null = null;
  size = 0;
  /** How many bytes have ever left the front. A peek that sees it change knows that its offsets are stale. */
  consumed = 0;

  /** Adds a segment at the end. */
  link(segment: Segment): Segment {
    segment.previous = this.tail;
    segment.next = null;
    if (this.tail) this.tail.next = segment;
    else this.head = segment;
    this.tail = segment;
    this.size += segment.size;
    return segment;
  }

  /** The last segment, with room for at least `byteCount` bytes. The caller must write some, and add them to `size`. */
  writableTail(byteCount: number): Segment {
    const { tail } = this;
    return tail !== null && tail.end - tail.limit >= byteCount ? tail : this.link(Segment.allocate());
  }

  /** Appends a copy of a range. */
  append(bytes: Uint8Array, from: number, to: number): void {
    while (from < to) {
      const tail = this.writableTail(1);
      const byteCount = Math.min(to - from, tail.end - tail.limit);
      copy(tail.bytes, tail.limit, bytes, from, byteCount);
      tail.limit += byteCount;
      this.size += byteCount;
      from += byteCount;
    }
  }

  /** Drops bytes from the front. */
  skip(byteCount: number): void {
    this.size -= byteCount;
    this.consumed += byteCount;
    const { head } = this;
    // The common case stands apart from the loop, so that it is small enough to be inlined.
    if (head !== null && byteCount < head.limit - head.position) head.position += byteCount;
    else this.#releaseFront(byteCount);
  }

  #releaseFront(byteCount: number): void {
    while (byteCount > 0) {
      const head = this.head!;
      if (byteCount < head.size) {
        head.position += byteCount;
        return;
      }
      byteCount -= head.size;
      this.#unlinkHead().block.release();
    }
  }

  /** Moves bytes from the front of `source` to the end of this list, relinking all but the short runs. */
  moveFrom(source: SegmentList, byteCount: number): void {
    while (byteCount > 0) {
      const head = source.head!;
      const count = Math.min(byteCount, head.size);
      byteCount -= count;
      if (count < head.size) {
        this.#appendPart(head, head.position, count);
        source.skip(count);
      } else if (this.tail?.makeRoom(count) || (this.tail && count < SHARE_MINIMUM && head.end === head.limit)) {
        // Merging here is what keeps many small moves from leaving a chain of near-empty segments.
        this.append(head.bytes, head.position, head.limit);
        source.skip(count);
      } else {
        source.size -= count;
        source.consumed += count;
        this.link(source.#unlinkHead());
        if (byteCount > 0 && byteCount === source.size) return this.#spliceAll(source);
      }
    }
  }

  /** Appends a range of `source`, which may be this list, sharing all but the short runs. */
  shareFrom(source: SegmentList, offset: number, byteCount: number): void {
    source.scan(offset, offset + byteCount, (segment, from, to) => this.#appendPart(segment, from, to - from));
  }

  /** Copies a range into an array. */
  copyOut(offset: number, target: Uint8Array, to: number, byteCount: number): void {
    const { head } = this;
    if (head !== null && offset + byteCount <= head.size) {
      return copy(target, to, head.bytes, head.position + offset, byteCount);
    }
    this.scan(offset, offset + byteCount, (segment, from, limit, runOffset) =>
      copy(target, to + runOffset - offset, segment.bytes, from, limit - from),
    );
  }

  /** A new array with a copy of a range. */
  toArray(offset: number, byteCount: number): Uint8Array<ArrayBuffer> {
    const array = new Uint8Array(byteCount);
    this.copyOut(offset, array, 0, byteCount);
    return array;
  }

  /** The byte at `offset`. */
  byteAt(offset: number): number {
    const head = this.head!;
    if (offset < head.size) return head.bytes[head.position + offset];
    const [segment, segmentOffset] = this.locate(offset);
    return segment.bytes[segment.position + offset - segmentOffset];
  }

  /** The segment that holds the byte at `offset`, and the offset of its first byte. Walks from the nearer end. */
  locate(offset: number): [segment: Segment, segmentOffset: number] {
    let segment: Segment;
    let segmentOffset = 0;
    if (offset < this.size / 2) {
      for (segment = this.head!; segmentOffset + segment.size <= offset; segment = segment.next!) {
        segmentOffset += segment.size;
      }
    } else {
      segment = this.tail!;
      for (segmentOffset = this.size - segment.size; segmentOffset > offset; segmentOffset -= segment.size) {
        segment = segment.previous!;
      }
    }
    return [segment, segmentOffset];
  }

  /**
   * Visits the runs that make up a range: `from` and `to` index the segment's array, and `offset` is where `from` lies
   * in this list. Stops at the first result that is not undefined, and returns it.
   */
  scan<Result>(
    fromOffset: number,
    toOffset: number,
    visit: (segment: Segment, from: number, to: number, offset: number) => Result | void,
  ): Result | void {
    if (fromOffset >= toOffset) return;
    const [first, firstOffset] = this.locate(fromOffset);
    let from = first.position + fromOffset - firstOffset;
    for (let segment = first; ; segment = segment.next!, from = segment.position) {
      const to = Math.min(segment.limit, from + toOffset - fromOffset);
      const result = visit(segment, from, to, fromOffset);
      fromOffset += to - from;
      if (result !== undefined || fromOffset === toOffset) return result;
    }
  }

  /** How many bytes lie in segments that can take no more. */
  completeSize(): number {
    const { tail } = this;
    return tail && tail.limit < tail.end ? this.size - tail.size : this.size;
  }

  #appendPart(segment: Segment, from: number, byteCount: number): void {
    if (byteCount < SHARE_MINIMUM) this.append(segment.bytes, from, from + byteCount);
    else this.link(segment.share(from, byteCount));
  }

  #unlinkHead(): Segment {
    const head = this.head!;
    this.head = head.next;
    // A dead segment in the old generation would otherwise keep all that follow it alive until a full collection.
    head.next = null;
    if (this.head) this.head.previous = null;
    else this.tail = null;
    return head;
  }

  #spliceAll(source: SegmentList): void {
    this.tail!.next = source.head;
    source.head!.previous = this.tail;
    this.tail = source.tail;
    this.size += source.size;
    source.consumed += source.size;
    source.head = source.tail = null;
    source.size = 0;
  }
}
