import { POSITIONS, STAGING } from './layout';

/** Lists the offset of every `value` in the first bytes of the staging area, as 16-bit words. Returns how many. */
export function listStaged(byteCount: usize, value: u8): usize {
  const wanted = i8x16.splat(value);
  let count: usize = 0;
  for (let offset: usize = 0; offset < byteCount; offset += 32) {
    const low = i8x16.bitmask(i8x16.eq(v128.load(offset, STAGING), wanted));
    const high = i8x16.bitmask(i8x16.eq(v128.load(offset, STAGING + 16), wanted));
    for (let hits = low | (high << 16); hits != 0; hits &= hits - 1) {
      const found = offset + ctz(hits);
      if (found < byteCount) store<u16>(count++ << 1, found as u16, POSITIONS);
    }
  }
  return count;
}
