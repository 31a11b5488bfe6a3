// Vector loads may overhang the range. What they find there is ignored.
import { NEEDLE } from './layout';

/** The address of the first `value` from `from` up to `to`, or -1. */
export function indexOfByte(from: usize, to: usize, value: u8): isize {
  const wanted = i8x16.splat(value);
  let address = from;
  // One branch for every 64 bytes finds the neighbourhood, and the loop below the byte.
  for (; address + 64 <= to; address += 64) {
    const low = v128.or(i8x16.eq(v128.load(address), wanted), i8x16.eq(v128.load(address, 16), wanted));
    const high = v128.or(i8x16.eq(v128.load(address, 32), wanted), i8x16.eq(v128.load(address, 48), wanted));
    if (v128.any_true(v128.or(low, high))) break;
  }
  for (; address < to; address += 16) {
    const hits = i8x16.bitmask(i8x16.eq(v128.load(address), wanted));
    if (hits != 0) {
      const found = address + ctz(hits);
      return found < to ? found : -1;
    }
  }
  return -1;
}

/** Marks each of 16 addresses where a match could start, going by its first, middle and last byte. */
function candidates(address: usize, length: usize, first: v128, middle: v128, last: v128): v128 {
  const ends = v128.and(i8x16.eq(v128.load(address), first), i8x16.eq(v128.load(address + length - 1), last));
  return v128.and(ends, i8x16.eq(v128.load(address + (length >> 1)), middle));
}

/** The first address from `from` up to `to` where the `length` bytes at `NEEDLE`, 1 to 16, start. Or -1. */
export function indexOfPrefix(from: usize, to: usize, length: usize): isize {
  const needle = v128.load(NEEDLE);
  const first = v128.load8_splat(NEEDLE);
  const middle = v128.load8_splat(NEEDLE + (length >> 1));
  const last = v128.load8_splat(NEEDLE + length - 1);
  const needleLanes = (1 << (length as i32)) - 1;
  for (let address = from; address < to; address += 32) {
    const low = inline.always(candidates(address, length, first, middle, last));
    const high = inline.always(candidates(address + 16, length, first, middle, last));
    if (!v128.any_true(v128.or(low, high))) continue;
    for (let hits = i8x16.bitmask(low) | (i8x16.bitmask(high) << 16); hits != 0; hits &= hits - 1) {
      const found = address + ctz(hits);
      if (found >= to) return -1;
      if ((i8x16.bitmask(i8x16.ne(v128.load(found), needle)) & needleLanes) == 0) return found;
    }
  }
  return -1;
}

/**
 * The address of the first byte from `from` up to `to` that is in the set at `NEEDLE`, or -1. The set is two tables of
 * 16 rows, for the bytes below 0x80 and for the rest. A byte's low four bits choose the row, and the next three the bit.
 */
export function indexOfAny(from: usize, to: usize): isize {
  const lowRows = v128.load(NEEDLE);
  const highRows = v128.load(NEEDLE, 16);
  const bits = i8x16(1, 2, 4, 8, 16, 32, 64, -128, 1, 2, 4, 8, 16, 32, 64, -128);
  for (let address = from; address < to; address += 16) {
    const bytes = v128.load(address);
    // A swizzle gives zero for an index with its top bit set, so each byte is answered by one table only.
    const row = v128.and(bytes, i8x16.splat(0x8f as i8));
    const rows = v128.or(i8x16.swizzle(lowRows, row), i8x16.swizzle(highRows, v128.xor(row, i8x16.splat(0x80 as i8))));
    const bit = i8x16.swizzle(bits, i8x16.shr_u(bytes, 4));
    const hits = i8x16.bitmask(i8x16.eq(v128.and(rows, bit), bit));
    if (hits != 0) {
      const found = address + ctz(hits);
      return found < to ? found : -1;
    }
  }
  return -1;
}
