// Vector loads may overhang the range. What they find there is ignored.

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
