// A table gives, for the next bits of input, a symbol above four bits of code length. Codes too long for its index are
// rare, and are found by counting (RFC 1951, section 3.2.2).
import { MAXIMUM_CODE_LENGTH, reverse16 } from '../deflate/format';

/** How many bits index a table. */
const INDEX_BITS: u32 = 9;
/** After the index: how many codes there are of each length. */
const COUNTS: u32 = 2 << INDEX_BITS;
/** Then where the next symbol of each length goes in the list. */
const PLACES: u32 = COUNTS + 32;
/** Then the list of the symbols, in the order of their codes. */
const SYMBOLS: u32 = PLACES + 32;

/** The entry for bits that are no code. Its symbol is in no alphabet. */
const INVALID: u32 = 0xfff << 4;

/** Makes the table for `symbolCount` code lengths. Gives false if there are more codes than their lengths allow. */
export function buildTable(table: u32, lengths: u32, symbolCount: u32): bool {
  memory.fill(table, 0, PLACES);
  for (let symbol: u32 = 0; symbol < symbolCount; symbol++) {
    const length: u32 = load<u8>(lengths + symbol);
    if (length != 0) store<u16>(table + 2 * length, load<u16>(table + 2 * length, COUNTS) + 1, COUNTS);
  }
  let codeCount: u32 = 0;
  for (let length: u32 = 1; length <= MAXIMUM_CODE_LENGTH; length++) {
    store<u16>(table + 2 * length, codeCount, PLACES);
    codeCount += load<u16>(table + 2 * length, COUNTS);
  }
  for (let symbol: u32 = 0; symbol < symbolCount; symbol++) {
    const length: u32 = load<u8>(lengths + symbol);
    if (length == 0) continue;
    const place: u32 = load<u16>(table + 2 * length, PLACES);
    store<u16>(table + 2 * length, place + 1, PLACES);
    store<u16>(table + 2 * place, symbol, SYMBOLS);
  }

  // Codes are kept at the top of 16 bits, so the next one is always a step up.
  let code: u32 = 0;
  for (let place: u32 = 0; place < codeCount; place++) {
    const symbol: u32 = load<u16>(table + 2 * place, SYMBOLS);
    const length: u32 = load<u8>(lengths + symbol);
    if (code > 0xffff) return false;
    if (length <= INDEX_BITS) {
      for (let index = reverse16(code); index < 1 << INDEX_BITS; index += 1 << length) {
        store<u16>(table + 2 * index, (symbol << 4) | length);
      }
    }
    code += 1 << (16 - length);
  }
  return true;
}

function findLongCode(table: u32, bits: u32): u32 {
  let rank: u32 = 0;
  let place: u32 = 0;
  for (let length: u32 = 1; length <= MAXIMUM_CODE_LENGTH; length++, bits >>= 1) {
    const count: u32 = load<u16>(table + 2 * length, COUNTS);
    rank = 2 * rank + (bits & 1);
    if (rank < count) return ((<u32>load<u16>(table + 2 * (place + rank), SYMBOLS)) << 4) | length;
    rank -= count;
    place += count;
  }
  return INVALID;
}

/** The entry for the code that `bits` start with. */
export function lookUp(table: u32, bits: u32): u32 {
  const entry: u32 = load<u16>(table + 2 * (bits & ((1 << INDEX_BITS) - 1)));
  return entry != 0 ? entry : findLongCode(table, bits);
}
