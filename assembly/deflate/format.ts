// The numbers that RFC 1951 fixes.

/** How far back a match may reach (section 3.2.5). */
export const WINDOW_SIZE: u32 = 32768;
/** The shortest match. */
export const MINIMUM_LENGTH: u32 = 3;
/** The longest match. */
export const MAXIMUM_LENGTH: u32 = 258;

/** The symbol that ends a block. Those below it are literal bytes, and those above it lengths. */
export const END_OF_BLOCK: u32 = 256;
/** The symbol for the shortest match. */
export const FIRST_LENGTH_SYMBOL: u32 = 257;
/** The symbol for the longest match, which has no extra bits. */
export const LAST_LENGTH_SYMBOL: u32 = 285;

/** Both alphabets share each table: literals and lengths come first, and the distance symbols start here. */
export const DISTANCES: u32 = 288;
/** How many distance symbols may occur in a block. */
export const DISTANCE_COUNT: u32 = 30;
/** The number of entries in a table of both alphabets. */
export const SYMBOL_COUNT: u32 = 320;

/** The longest code for a literal, a length or a distance (section 3.2.7). */
export const MAXIMUM_CODE_LENGTH: u32 = 15;

/** A block of bytes as they are (section 3.2.3). */
export const STORED_BLOCK: u32 = 0;
/** A block in the code that the RFC gives. */
export const FIXED_BLOCK: u32 = 1;
/** A block that starts with a code of its own. */
export const DYNAMIC_BLOCK: u32 = 2;

/** How many extra bits follow a symbol of either alphabet (section 3.2.5). */
export function extraBitCount(symbol: u32): u32 {
  if (symbol >= DISTANCES) return max<i32>(((symbol - DISTANCES) >> 1) - 1, 0);
  return symbol >= LAST_LENGTH_SYMBOL ? 0 : max<i32>(((<i32>(symbol - FIRST_LENGTH_SYMBOL)) >> 2) - 1, 0);
}
