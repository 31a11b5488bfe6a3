// A token is a literal or a match, already cut into the four fields that a block holds (RFC 1951, section 3.2.5):
//
//   bits 0-8: literal or length symbol | 9-13: its extra bits | 14-18: distance symbol | 19-31: its extra bits
//
// A literal has a distance symbol too, whose code is empty. So one loop with no branch writes both kinds.
import { DISTANCE_COUNT, DISTANCES, FIRST_LENGTH_SYMBOL, LAST_LENGTH_SYMBOL } from './format';
import { MAXIMUM_LENGTH, MINIMUM_LENGTH } from './format';
import { add, PIECE_COUNTS } from './layout';

/** The size of a token, in bytes. */
export const TOKEN_SIZE: u32 = 4;

const NO_DISTANCE: u32 = DISTANCE_COUNT;

/** The position of the highest bit that is set. */
export function log2(value: u32): u32 {
  return 31 ^ clz(value);
}

/** Stores and counts a literal. Gives the address of the next token. */
export function putLiteral(token: u32, byte: u32): u32 {
  store<u32>(token, byte | (NO_DISTANCE << 14));
  inline.always(add(PIECE_COUNTS, byte, 1));
  return token + TOKEN_SIZE;
}

/** Takes back the literal before `token`, and gives its address. */
export function takeLiteral(token: u32): u32 {
  inline.always(add(PIECE_COUNTS, load<u8>(token - TOKEN_SIZE), -1));
  return token - TOKEN_SIZE;
}

/** Stores and counts a match. Gives the address of the next token. */
export function putMatch(token: u32, length: u32, distance: u32): u32 {
  // Each doubling of the length has four symbols, and each doubling of the distance two.
  const excess = length - MINIMUM_LENGTH;
  const lengthBitCount = log2(excess | 4) - 2;
  let lengthSymbol = FIRST_LENGTH_SYMBOL + 4 * lengthBitCount + (excess >> lengthBitCount);
  let lengthBits = excess & ((1 << lengthBitCount) - 1);
  if (length == MAXIMUM_LENGTH) {
    lengthSymbol = LAST_LENGTH_SYMBOL;
    lengthBits = 0;
  }
  const gap = distance - 1;
  const distanceBitCount = log2(gap | 2) - 1;
  const distanceSymbol = 2 * distanceBitCount + (gap >> distanceBitCount);
  const distanceBits = gap & ((1 << distanceBitCount) - 1);

  store<u32>(token, lengthSymbol | (lengthBits << 9) | (distanceSymbol << 14) | (distanceBits << 19));
  inline.always(add(PIECE_COUNTS, lengthSymbol, 1));
  inline.always(add(PIECE_COUNTS + 4 * DISTANCES, distanceSymbol, 1));
  return token + TOKEN_SIZE;
}

/** A token's literal or length symbol. */
export function symbolOf(token: u32): u32 {
  return token & 0x1ff;
}

/** The extra bits of a token's length. */
export function lengthBitsOf(token: u32): u32 {
  return (token >> 9) & 0x1f;
}

/** A token's distance symbol. */
export function distanceSymbolOf(token: u32): u32 {
  return (token >> 14) & 0x1f;
}

/** The extra bits of a token's distance. */
export function distanceBitsOf(token: u32): u32 {
  return token >> 19;
}
