// CRC-32 as zip and gzip use it (RFC 1952, section 8).
import { CRC_TABLES, STAGING } from './layout';

const POLYNOMIAL: u32 = 0xedb88320;
const TABLE_SIZE: usize = 256 * 4;

// The CRC's polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so every square of that too. Therefore the
// remainder does not change when a 16-byte word is removed from the message and XORed into the four words that lie
// 145, 183, 211 and 300 words after it. That needs no table and no carry-less multiplication, which WASM lacks.
const FOLD_A: usize = 145 * 16;
const FOLD_B: usize = 183 * 16;
const FOLD_C: usize = 211 * 16;
const FOLD_SPAN: usize = 300 * 16;

/** The effect on the CRC of the low byte of `byte`, followed by `zeroCount` zero bytes. */
function effect(zeroCount: usize, byte: u32): u32 {
  return load<u32>(CRC_TABLES + zeroCount * TABLE_SIZE + ((byte & 0xff) << 2));
}

/** Fills the tables. Called once. */
export function buildCrcTables(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let zeroCount: usize = 0; zeroCount < 16; zeroCount++) {
      for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1) ^ (POLYNOMIAL * (remainder & 1));
      store<u32>(CRC_TABLES + zeroCount * TABLE_SIZE + (byte << 2), remainder);
    }
  }
}

function effectOfWord(zeroCount: usize, word: u32): u32 {
  return (
    inline.always(effect(zeroCount + 3, word)) ^
    inline.always(effect(zeroCount + 2, word >> 8)) ^
    inline.always(effect(zeroCount + 1, word >> 16)) ^
    inline.always(effect(zeroCount, word >> 24))
  );
}

/** Continues `crc` over a range, 16 bytes at a step. */
export function crc32(crc: u32, from: usize, to: usize): u32 {
  let remainder = ~crc;
  for (; from + 16 <= to; from += 16) {
    remainder =
      inline.always(effectOfWord(0, load<u32>(from, 12))) ^
      inline.always(effectOfWord(4, load<u32>(from, 8))) ^
      inline.always(effectOfWord(8, load<u32>(from, 4))) ^
      inline.always(effectOfWord(12, load<u32>(from) ^ remainder));
  }
  for (; from < to; from++) remainder = (remainder >> 8) ^ effect(0, remainder ^ load<u8>(from));
  return ~remainder;
}

/** XORs the last words before `boundary` into the words `distance` after them, which lie beyond it. */
function foldAcross(boundary: usize, distance: usize): void {
  for (let word = boundary; word < boundary + distance; word += 16) {
    v128.store(word, v128.xor(v128.load(word), v128.load(word - distance)));
  }
}

/** Continues `crc` over the first bytes of the staging area, which it overwrites. Long ranges go several times faster. */
export function crc32Staged(crc: u32, byteCount: usize): u32 {
  const end = STAGING + byteCount;
  if (byteCount < 2 * FOLD_SPAN) return crc32(crc, STAGING, end);

  store<u32>(STAGING, load<u32>(STAGING) ^ ~crc);
  const boundary = (end & ~15) - FOLD_SPAN;
  // Each word collects what the words before it pass on. The first ones read the zeros before the staging area.
  for (let base = STAGING - FOLD_SPAN; base < boundary - FOLD_SPAN; base += 16) {
    const near = v128.xor(v128.load(base, FOLD_SPAN - FOLD_A), v128.load(base, FOLD_SPAN - FOLD_B));
    const far = v128.xor(v128.load(base, FOLD_SPAN - FOLD_C), v128.load(base));
    v128.store(base, v128.xor(v128.load(base, FOLD_SPAN), v128.xor(near, far)), FOLD_SPAN);
  }
  foldAcross(boundary, FOLD_A);
  foldAcross(boundary, FOLD_B);
  foldAcross(boundary, FOLD_C);
  foldAcross(boundary, FOLD_SPAN);
  // All before the boundary now counts as zeros, which leave a remainder of zero.
  return crc32(~0, boundary, end);
}
