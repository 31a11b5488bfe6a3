import { EofError, LimitError } from '../errors.js';
import { tooFewBytes } from './byte-queue.js';
import { findByte } from './search.js';
import type { SegmentList } from './segment-list.js';
import {
  decodeUtf8,
  encodeShort,
  MAXIMUM_BYTES_PER_UNIT,
  REPLACEMENT_CHARACTER,
  SHORT_STRING,
  sliceEnd,
  textEncoder,
} from './utf8.js';

export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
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

/** Reads one code point as the Encoding Standard's UTF-8 decoder does. One that is cut off stays in the list. */
export function takeCodePoint(list: SegmentList): number {
  if (list.size === 0) throw tooFewBytes(1, 0);
  const lead = list.byteAt(0);
  if (lead < 0xc2 || lead > 0xf4) {
    list.skip(1);
    return lead < 0x80 ? lead : REPLACEMENT_CHARACTER;
  }
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  let codePoint = lead & (0x7f >> length);
  // The second byte's bounds rule out overlong forms, surrogates, and all beyond U+10FFFF.
  let lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  let highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  let taken = 1;
  for (; taken < length; taken++, lowest = 0x80, highest = 0xbf) {
    if (taken === list.size) throw tooFewBytes(length, taken);
    const byte = list.byteAt(taken);
    if (byte < lowest || byte > highest) break;
    codePoint = (codePoint << 6) | (byte & 0x3f);
  }
  list.skip(taken);
  return taken === length ? codePoint : REPLACEMENT_CHARACTER;
}

/** Reads a line of at most `limit` bytes and its terminator. If the line has none, it throws when `isStrict`. */
export function takeLine(list: SegmentList, limit: number, isStrict: boolean): string {
  const searched = Math.min(limit + 2, list.size);
  const lineFeed = findByte(list, LINE_FEED, 0, searched);
  const isLast = lineFeed < 0 && !isStrict;
  let length = lineFeed < 0 ? searched : lineFeed;
  if (!isLast && length > 0 && list.byteAt(length - 1) === CARRIAGE_RETURN) length--;
  if (length > limit) throw new LimitError(`The line is longer than the limit of ${limit} bytes`);
  if (lineFeed < 0 && isStrict) throw new EofError(`Expected a line break, but the input ends after ${searched} bytes`);
  const line = peekUtf8(list, length);
  list.skip(isLast ? length : lineFeed + 1);
  return line;
}
