import type { BitReader } from './bit-reader.js';

const MAXIMUM_CODE_LENGTH = 15;
const MAXIMUM_SYMBOL_COUNT = 288;
// Longer codes are rare by construction, and a larger table costs more to fill for each block than it saves.
const MAXIMUM_LOOKUP_BITS = 10;

/** What `peek` gives when the input ends inside a code. */
export const NEEDS_INPUT = -1;
/** What `peek` gives for bits that start no code. */
export const NO_SUCH_CODE = -2;
/** An entry is a symbol above this many bits, which hold the length of its code. */
export const SYMBOL_SHIFT = 4;
/** Selects the length of an entry's code. */
export const CODE_LENGTH_MASK = 15;

/** Decodes a canonical Huffman code (RFC 1951, section 3.2.2). */
export class HuffmanTable {
  /** The entry for each value of the next `#lookupBits` bits, or zero if they hold no whole code. */
  readonly #lookup = new Uint16Array(1 << MAXIMUM_LOOKUP_BITS);
  readonly #countOfLength = new Uint16Array(MAXIMUM_CODE_LENGTH + 1);
  readonly #nextOfLength = new Uint16Array(MAXIMUM_CODE_LENGTH + 1);
  readonly #symbolsInCodeOrder = new Uint16Array(MAXIMUM_SYMBOL_COUNT);
  #lookupBits = 0;
  #longest = 0;

  /**
   * Takes each symbol's code length, zero if it is unused. False unless the codes fill the code space exactly. The
   * format allows two exceptions (section 3.2.7): no code at all, and a single code of one bit.
   */
  build(lengths: Uint8Array): boolean {
    const counts = this.#countOfLength.fill(0);
    for (let symbol = 0; symbol < lengths.length; symbol++) counts[lengths[symbol]]++;
    let freeCodeCount = 1;
    let usedCount = 0;
    this.#longest = 0;
    for (let length = 1; length <= MAXIMUM_CODE_LENGTH; length++) {
      freeCodeCount = 2 * freeCodeCount - counts[length];
      if (freeCodeCount < 0) return false;
      if (counts[length] > 0) this.#longest = length;
      this.#nextOfLength[length] = usedCount;
      usedCount += counts[length];
    }
    if (freeCodeCount > 0 && this.#longest > 1) return false;
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      if (lengths[symbol] > 0) this.#symbolsInCodeOrder[this.#nextOfLength[lengths[symbol]]++] = symbol;
    }
    this.#fillLookup();
    return true;
  }

  /** The entry for the next code, which is left unconsumed, or `NEEDS_INPUT` or `NO_SUCH_CODE`. */
  peek(reader: BitReader): number {
    reader.request(MAXIMUM_CODE_LENGTH);
    const entry = this.#lookup[reader.bits & ((1 << this.#lookupBits) - 1)] || this.#search(reader.bits);
    return entry > 0 && (entry & CODE_LENGTH_MASK) > reader.bitCount ? NEEDS_INPUT : entry;
  }

  #fillLookup(): void {
    this.#lookupBits = Math.min(this.#longest, MAXIMUM_LOOKUP_BITS);
    const size = 1 << this.#lookupBits;
    const lookup = this.#lookup.fill(0, 0, size);
    for (let length = 1, code = 0, index = 0; length <= this.#lookupBits; length++, code <<= 1) {
      for (let left = this.#countOfLength[length]; left > 0; left--, code++) {
        const entry = (this.#symbolsInCodeOrder[index++] << SYMBOL_SHIFT) | length;
        // A code is sent from its highest bit, and any bits may follow it.
        for (let slot = reverseBits(code, length); slot < size; slot += 1 << length) lookup[slot] = entry;
      }
    }
  }

  /** Decodes a bit at a time: the codes of one length are consecutive numbers. */
  #search(bits: number): number {
    for (let length = 1, code = 0, firstCode = 0, index = 0; length <= this.#longest; length++, bits >>= 1) {
      code = (code << 1) | (bits & 1);
      const count = this.#countOfLength[length];
      if (code - firstCode < count)
        return (this.#symbolsInCodeOrder[index + code - firstCode] << SYMBOL_SHIFT) | length;
      index += count;
      firstCode = (firstCode + count) << 1;
    }
    return NO_SUCH_CODE;
  }
}

function reverseBits(value: number, bitCount: number): number {
  let reversed = 0;
  for (; bitCount > 0; bitCount--, value >>= 1) reversed = (reversed << 1) | (value & 1);
  return reversed;
}
