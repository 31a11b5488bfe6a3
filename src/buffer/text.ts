import type { SegmentList } from './segment-list.js';
import { decodeUtf8, encodeShort, MAXIMUM_BYTES_PER_UNIT, SHORT_STRING, sliceEnd, textEncoder } from './utf8.js';

const SLICE_LENGTH = 16384;
let encoded: Uint8Array | undefined;

/** Appends the UTF-8 bytes of `text`. */
export function appendUtf8(list: SegmentList, text: string): void {
  if (text.length > SHORT_STRING) return appendLongUtf8(list, text);
  if (text.length === 0) return;
  const tail = list.writableTail(text.length * MAXIMUM_BYTES_PER_UNIT);
  const limit = encodeShort(text, tail.bytes, tail.limit);
  list.size += limit - tail.limit;
  tail.limit = limit;
}

function appendLongUtf8(list: SegmentList, text: string): void {
  encoded ??= new Uint8Array(SLICE_LENGTH * MAXIMUM_BYTES_PER_UNIT);
  for (let start = 0, end; start < text.length; start = end) {
    end = sliceEnd(text, start, SLICE_LENGTH);
    list.append(encoded, 0, textEncoder().encodeInto(text.slice(start, end), encoded).written);
  }
}

/** Decodes the first `byteCount` bytes, and leaves them in the list. */
export function peekUtf8(list: SegmentList, byteCount: number): string {
  const { head } = list;
  if (head !== null && byteCount <= head.size) return decodeUtf8(head.bytes, head.position, head.position + byteCount);
  return decodeUtf8(list.toArray(0, byteCount), 0, byteCount);
}
