// How much each read must have buffered. A need looks at no byte twice, and asks for none that cannot change the result.
import { checkInteger } from '../arguments.js';
import type { Buffer } from '../buffer/buffer.js';
import { segmentsOf } from '../buffer/byte-queue.js';
import { ByteString, bytesOf } from '../buffer/byte-string.js';
import { MINUS } from '../buffer/digits.js';
import { CARRIAGE_RETURN, LINE_FEED } from '../buffer/text.js';
import type { Need } from './read-ahead.js';

const ZERO = 0x30;
const LONGEST_VARINT = 10;

/** `byteCount` bytes. `Infinity` stands for all. */
export function needBytes(buffer: Buffer, byteCount: number): Need {
  return () => {
    if (byteCount !== Infinity) checkInteger('byteCount', byteCount);
    return buffer.size >= byteCount;
  };
}

/** The bytes from `start` up to the first of which `isLast` holds. `index` counts from `start`. */
function needUntil(buffer: Buffer, isLast: (byte: number, index: number) => boolean, start = 0): Need {
  const list = segmentsOf(buffer);
  let scanned = start;
  return () =>
    list.scan(scanned, list.size, ({ bytes }, from, to) => {
      for (let at = from; at < to; at++, scanned++) if (isLast(bytes[at], scanned - start)) return true;
      return undefined;
    }) ?? false;
}

/** A 64-bit number in text and the byte after it, or so many digits that it must overflow. */
export function needDigits(buffer: Buffer, radix: 10 | 16): Need {
  const mostDigits = radix === 10 ? 19 : 16;
  let digitCount = 0;
  return needUntil(buffer, (byte, index) => {
    if (byte === MINUS && index === 0 && radix === 10) return false;
    const letter = byte | 0x20;
    const isDigit = (byte >= ZERO && byte <= ZERO + 9) || (radix === 16 && letter >= 0x61 && letter <= 0x66);
    if (digitCount > 0 || byte !== ZERO) digitCount++;
    return !isDigit || digitCount > mostDigits;
  });
}

/** A varint, or enough of one to show that it is too long. */
export function needVarint(buffer: Buffer): Need {
  return needUntil(buffer, (byte, index) => byte < 0x80 || index + 1 === LONGEST_VARINT);
}

/** A UTF-8 sequence, or enough to show that it is malformed (Unicode, table 3-7). */
export function needCodePoint(buffer: Buffer): Need {
  let lead = 0;
  return needUntil(buffer, (byte, index) => {
    if (index === 0) return (lead = byte) < 0xc2 || lead > 0xf4;
    const lowest = index > 1 ? 0x80 : lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const highest = index > 1 ? 0xbf : lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    return byte < lowest || byte > highest || index === (lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3);
  });
}

/** A line with its terminator, or enough to show that it has more than `limit` bytes without. */
export function needLine(buffer: Buffer, limit: number): Need {
  let scanned = 0;
  return () => {
    if (limit !== Infinity) checkInteger('limit', limit);
    if (buffer.indexOf(LINE_FEED, scanned, limit + 1) >= 0) return true;
    const { size } = buffer;
    scanned = Math.min(size, limit + 1);
    return size > limit + 1 || (size > limit && buffer.get(limit) !== CARRIAGE_RETURN);
  };
}

/** The range that `rangeEquals` compares, or its first byte that differs. */
export function needRange(
  buffer: Buffer,
  offset: number,
  bytes: ByteString | Uint8Array,
  start: number,
  byteCount?: number,
): Need {
  let compared: Need | undefined;
  return () => {
    if (!compared) {
      // This checks the arguments too.
      if (buffer.rangeEquals(offset, bytes, start, byteCount)) return true;
      const array = bytes instanceof ByteString ? bytesOf(bytes) : bytes;
      const count = byteCount ?? Math.max(0, array.length - start);
      if (start + count > array.length) return true;
      compared =
        count === 0
          ? needBytes(buffer, offset)
          : needUntil(buffer, (byte, index) => byte !== array[start + index] || index + 1 === count, offset);
    }
    return compared();
  };
}
