// Chooses how to search, from the level and from a sample of the input.
import { MERGED_COUNTS } from './layout';

/** The key of the second set of chains. */
export const LONG_KEY_SIZE: u32 = 8;
/** The most candidates that any level tries for one match. */
export const MAXIMUM_DEPTH: u32 = 255;

/** By level, how many candidates are tried after the first. */
const DEPTHS: u32 = <u32>memory.data<u8>([0, 0, 1, 2, 4, 6, 10, 16, 48, 255]);
const STRIP_SIZE: u32 = 16;
const STRIP_COUNT: u32 = 64;

/** The shortest match worth looking for: 3 to 6. */
export let keySize: u32 = 0;
/** Whether there are chains for the long key too. */
export let usesLongKey = false;
/** How many candidates are tried after the first. */
export let depth: u32 = 0;

/** One bit for each of 16 bytes that equals the byte `distance` after it. */
function repeatsAt(strip: u32, distance: u32): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(strip), v128.load(strip + distance)));
}

/** Sets the strategy for the input from `from` up to `to`. */
export function chooseStrategy(from: u32, to: u32, level: u32): void {
  const seen = MERGED_COUNTS;
  memory.fill(seen, 0, 256);
  let sampleSize: u32 = 0;
  let echoCount: u32 = 0;
  const stride = max<u32>((to - from) / STRIP_COUNT, 2 * STRIP_SIZE);
  for (let strip = from; strip + STRIP_SIZE <= to; strip += stride, sampleSize += STRIP_SIZE) {
    for (let offset: u32 = 0; offset < STRIP_SIZE; offset++) store<u8>(seen + load<u8>(strip + offset), 0xff);
    echoCount += popcnt((repeatsAt(strip, 2) | repeatsAt(strip, 3)) & ~repeatsAt(strip, 1));
  }
  let variety: u32 = 0;
  for (let offset: u32 = 0; offset < 256; offset += 16) variety += popcnt(i8x16.bitmask(v128.load(seen + offset)));

  // The fewer different bytes there are, the cheaper a literal is, and the longer a match must be to beat its literals.
  keySize = variety > 100 ? 3 : variety > 32 ? 4 : variety > 16 ? 5 : 6;
  // In UTF-16, and in UTF-8 beyond Latin, most bytes echo the one a character before. A short key then spans only one or
  // two characters, and its chains are too crowded to lead to the long matches.
  const hasWideCharacters = echoCount * 6 > sampleSize;
  usesLongKey = hasWideCharacters ? level > 1 : level > 6;
  depth = load<u8>(DEPTHS + level);
}
