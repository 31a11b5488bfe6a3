// Integers as ASCII digits. A read that fails consumes nothing.
import { wrongType } from '../arguments.js';
import { CorruptError } from '../errors.js';
import { tooFewBytes } from './byte-queue.js';
import type { SegmentList } from './segment-list.js';

/** The least signed 64-bit integer. */
export const MINIMUM_LONG = -0x8000000000000000n;
/** The greatest signed 64-bit integer. */
export const MAXIMUM_LONG = 0x7fffffffffffffffn;
/** The greatest unsigned 64-bit integer. */
export const MAXIMUM_UNSIGNED_LONG = 0xffffffffffffffffn;

export const MINUS = 0x2d;
// Below this, one more digit of either radix still leaves a number exact.
const EXACT_LIMIT = 2 ** 48;

/** Throws unless `value` is a bigint from `minimum` to `maximum`. */
export function checkLong(value: bigint, minimum: bigint, maximum: bigint): void {
  if (typeof value !== 'bigint') throw wrongType('value', 'a bigint', value);
  if (value < minimum || value > maximum)
    throw new RangeError(`value must be from ${minimum} to ${maximum}, got ${value}`);
}

/** The value of an ASCII digit, or 16 for any other byte. */
function digitValue(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x61 + 10 : 16;
}

/** Reads digits up to the first byte that is none: a signed 64-bit integer in radix 10, an unsigned one in radix 16. */
export function takeDigits(list: SegmentList, radix: 10 | 16): bigint {
  const name = radix === 10 ? 'decimal' : 'hexadecimal';
  const start = radix === 10 && list.size > 0 && list.byteAt(0) === MINUS ? 1 : 0;
  if (list.size === start) throw tooFewBytes(start + 1, start);
  const maximum = radix === 16 ? MAXIMUM_UNSIGNED_LONG : start ? -MINIMUM_LONG : MAXIMUM_LONG;
  let small = 0;
  let large = 0n;
  const end =
    list.scan(start, list.size, ({ bytes }, from, to, offset) => {
      for (let index = from; index < to; index++) {
        const digit = digitValue(bytes[index]);
        if (digit >= radix) return offset + index - from;
        if (small < EXACT_LIMIT) small = small * radix + digit;
        else if ((large = (large || BigInt(small)) * BigInt(radix) + BigInt(digit)) > maximum) {
          throw new CorruptError(`The ${name} number does not fit in 64 bits`);
        }
      }
      return undefined;
    }) ?? list.size;
  if (end === start) throw new CorruptError(`Expected a ${name} digit, got byte 0x${list.byteAt(end).toString(16)}`);
  list.skip(end);
  large ||= BigInt(small);
  return start ? -large : large;
}
