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

/** Repeats the last length 3 to 6 times. */
export const REPEAT: u32 = 16;
/** Stands for 3 to 10 zeros. */
export const FEW_ZEROS: u32 = 17;
/** Stands for 11 to 138 zeros. */
export const MANY_ZEROS: u32 = 18;
/** The order in which the header lists the lengths of the runs' code. */
export const ORDER: u32 = <u32>memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

/** How many extra bits follow a symbol of a dynamic header. */
export function runBitCount(symbol: u32): u32 {
  return symbol < REPEAT ? 0 : symbol == MANY_ZEROS ? 7 : symbol - 14;
}

/** The table in RFC 1951, section 3.2.6. */
export function fixedLength(symbol: u32): u32 {
  return symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : symbol < DISTANCES ? 8 : 5;
}

/** Turns 16 bits around. Huffman codes are packed from their highest bit (section 3.1.1). */
export function reverse16(bits: u32): u32 {
  bits = ((bits & 0x5555) << 1) | ((bits >> 1) & 0x5555);
  bits = ((bits & 0x3333) << 2) | ((bits >> 2) & 0x3333);
  bits = ((bits & 0x0f0f) << 4) | ((bits >> 4) & 0x0f0f);
  return ((bits & 0xff) << 8) | (bits >> 8);
}
