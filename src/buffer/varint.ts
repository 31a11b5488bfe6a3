// Unsigned LEB128: seven bits a byte, lowest first, with the top bit set on all but the last. A failed read consumes nothing.
import { CorruptError, LimitError } from '../errors.js';
import { tooFewBytes } from './byte-queue.js';
import type { SegmentList } from './segment-list.js';

const MORE = 0x80;
const MAXIMUM_LENGTH = 10;
// Seven bytes hold 49 bits, which a number keeps exactly.
const EXACT_LENGTH = 7;

/** Appends an unsigned integer of at most 64 bits. */
export function appendVarint(list: SegmentList, value: number | bigint): void {
  const tail = list.writableTail(MAXIMUM_LENGTH);
  const { bytes } = tail;
  let { limit } = tail;
  if (typeof value === 'bigint') {
    for (; value > Number.MAX_SAFE_INTEGER; value >>= 7n) bytes[limit++] = Number(value & 0x7fn) | MORE;
    value = Number(value);
  }
  for (; value >= MORE; value = Math.floor(value / MORE)) bytes[limit++] = value | MORE;
  bytes[limit++] = value;
  list.size += limit - tail.limit;
  tail.limit = limit;
}

/** Maps 0, -1, 1, -2, … to 0, 1, 2, 3, … */
export function toZigzag(value: number): number | bigint {
  // Doubling is exact at any size, but the odd numbers above 2^53 are not.
  if (Math.abs(value) < 2 ** 52) return value < 0 ? -2 * value - 1 : 2 * value;
  return (BigInt(value) << 1n) ^ (value < 0 ? -1n : 0n);
}

function measure(list: SegmentList): number {
  for (let length = 1; ; length++) {
    if (length > list.size) throw tooFewBytes(length, list.size);
    const byte = list.byteAt(length - 1);
    if (length === MAXIMUM_LENGTH && byte > 1) throw new CorruptError('The varint does not fit in 64 bits');
    if (byte < MORE) return length;
  }
}

function peekLong(list: SegmentList, length: number): bigint {
  let value = 0n;
  while (length-- > 0) value = (value << 7n) | BigInt(list.byteAt(length) & ~MORE);
  return value;
}

/** Reads an unsigned integer of at most 64 bits. */
export function takeVarintLong(list: SegmentList): bigint {
  const length = measure(list);
  const value = peekLong(list, length);
  list.skip(length);
  return value;
}

/** Reads a safe integer: unsigned, or signed in zigzag form. */
export function takeVarint(list: SegmentList, isZigzag: boolean): number {
  const length = measure(list);
  let value = 0;
  if (length <= EXACT_LENGTH) {
    for (let index = length - 1; index >= 0; index--) value = value * MORE + (list.byteAt(index) & ~MORE);
    if (isZigzag) value = value % 2 ? (value + 1) / -2 : value / 2;
  } else {
    let long = peekLong(list, length);
    if (isZigzag) long = (long >> 1n) ^ -(long & 1n);
    value = Number(long);
    if (!Number.isSafeInteger(value))
      throw new LimitError(`The varint ${long} is not a safe integer: use readVarintLong`);
  }
  list.skip(length);
  return value;
}
