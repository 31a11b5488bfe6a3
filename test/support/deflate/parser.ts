// Reads raw deflate as RFC 1951 has it, sharing nothing with the compressor. It is stricter than zlib, which accepts
// some incomplete codes that Windows Explorer refuses. It counts the bytes, and leaves their values to real inflaters.

const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const BLOCK_TYPES = ['stored', 'fixed', 'dynamic'] as const;

/** The first value and the extra bits of each symbol, where every `groupSize` symbols take one bit more (3.2.5). */
function ranges(count: number, groupSize: number, first: number) {
  return Array.from({ length: count }, (_, symbol) => {
    const range = { first, bitCount: Math.max(0, Math.floor(symbol / groupSize) - 1) };
    first += 1 << range.bitCount;
    return range;
  });
}

const LENGTHS = [...ranges(28, 4, 3), { first: 258, bitCount: 0 }];
export const DISTANCES = ranges(30, 2, 1);

/** What the streams that were parsed with it have held. */
export class Coverage {
  readonly blocks = { stored: 0, fixed: 0, dynamic: 0 };
  readonly longestCodes = { literal: 0, distance: 0, codeLength: 0 };
  readonly lengthSymbols = new Uint8Array(LENGTHS.length);
  readonly distanceSymbols = new Uint8Array(DISTANCES.length);
  readonly codeLengthSymbols = new Uint8Array(CODE_LENGTH_ORDER.length);
  readonly lengths = new Uint8Array(258 + 1);
  readonly distances = new Uint8Array(32_768 + 1);
  matchesAtEnd = 0;
}

/** How many of a tally's values were seen. */
export const countSeen = (tally: Uint8Array) => tally.reduce((sum, seen) => sum + seen, 0);

/** A canonical Huffman code (3.2.2). Throws unless it is complete, which also takes at least two symbols. */
function codeOf(name: string, lengths: number[]) {
  const counts = new Uint16Array(16);
  for (const length of lengths) counts[length]++;
  const starts = [0, 0];
  let space = 0;
  for (let length = 1; length <= 15; length++) {
    starts.push(starts[length] + counts[length]);
    space += counts[length] << (15 - length);
  }
  if (space !== 1 << 15) throw new Error(`The ${name} code is ${space < 1 << 15 ? 'incomplete' : 'oversubscribed'}`);
  const symbols = new Uint16Array(lengths.length);
  lengths.forEach((length, symbol) => length > 0 && (symbols[starts[length]++] = symbol));
  return { counts, symbols, longest: Math.max(...lengths) };
}

type Code = ReturnType<typeof codeOf>;

const repeat = (count: number, length: number) => Array<number>(count).fill(length);
const FIXED_CODES = [
  codeOf('literal', [...repeat(144, 8), ...repeat(112, 9), ...repeat(24, 7), ...repeat(8, 8)]),
  codeOf('distance', repeat(32, 5)),
];

class BitReader {
  position = 0;

  constructor(readonly bytes: Uint8Array) {}

  bit() {
    if (this.position >= 8 * this.bytes.length) throw new Error('The stream ends inside a block');
    return (this.bytes[this.position >> 3] >> (this.position++ & 7)) & 1;
  }

  bits(count: number) {
    let value = 0;
    for (let index = 0; index < count; index++) value |= this.bit() << index;
    return value;
  }

  symbol({ counts, symbols }: Code) {
    for (let length = 1, rank = 0, skipped = 0; ; length++) {
      rank = 2 * rank + this.bit();
      if (rank < counts[length]) return symbols[skipped + rank];
      rank -= counts[length];
      skipped += counts[length];
    }
  }

  /** Padding that is not zero could be left from other data. */
  align() {
    if (this.bits(-this.position & 7) !== 0) throw new Error('Padding bits are not zero');
  }
}

/** A dynamic block's header (3.2.7). Its fields cannot express more than 15 bits, or 7 for the code-length code. */
function readCodes(reader: BitReader, { codeLengthSymbols, longestCodes }: Coverage) {
  const [literalCount, distanceCount, orderCount] = [reader.bits(5) + 257, reader.bits(5) + 1, reader.bits(4) + 4];
  if (literalCount > 286) throw new Error(`HLIT gives ${literalCount} codes`);
  if (distanceCount > 30) throw new Error(`HDIST gives ${distanceCount} codes`);
  const codeLengths = repeat(CODE_LENGTH_ORDER.length, 0);
  for (const symbol of CODE_LENGTH_ORDER.slice(0, orderCount)) codeLengths[symbol] = reader.bits(3);
  const codeLength = codeOf('code-length', codeLengths);

  const lengths: number[] = [];
  while (lengths.length < literalCount + distanceCount) {
    const symbol = reader.symbol(codeLength);
    codeLengthSymbols[symbol] = 1;
    if (symbol < 16) lengths.push(symbol);
    else if (symbol > 16) lengths.push(...repeat(symbol === 17 ? 3 + reader.bits(3) : 11 + reader.bits(7), 0));
    else if (lengths.length > 0) lengths.push(...repeat(3 + reader.bits(2), lengths.at(-1)!));
    else throw new Error('The first code length is a repeat');
  }
  if (lengths.length > literalCount + distanceCount) throw new Error('A repeat runs past the code lengths');
  if (lengths[END_OF_BLOCK] === 0) throw new Error('The end of the block has no code');
  const literal = codeOf('literal', lengths.slice(0, literalCount));
  const distance = codeOf('distance', lengths.slice(literalCount));
  for (const [name, { longest }] of Object.entries({ literal, distance, codeLength })) {
    longestCodes[name] = Math.max(longestCodes[name], longest);
  }
  return [literal, distance];
}

function skipStored(reader: BitReader) {
  reader.align();
  const byteCount = reader.bits(16);
  if ((byteCount ^ reader.bits(16)) !== 0xffff) throw new Error('NLEN is not the complement of LEN');
  reader.position += 8 * byteCount;
  return byteCount;
}

/** Checks a whole stream, adds what it holds to `coverage`, and gives its blocks. */
export function parseDeflate(bytes: Uint8Array, coverage = new Coverage()) {
  const reader = new BitReader(bytes);
  const blocks: { type: (typeof BLOCK_TYPES)[number]; byteCount: number }[] = [];
  let size = 0;
  let matchEnd = -1;

  function readSymbols([literalCode, distanceCode]: Code[]) {
    for (let symbol; (symbol = reader.symbol(literalCode)) !== END_OF_BLOCK;) {
      if (symbol < END_OF_BLOCK) {
        size++;
        continue;
      }
      const lengthSymbol = symbol - END_OF_BLOCK - 1;
      if (lengthSymbol >= LENGTHS.length) throw new Error(`Length symbol ${symbol} is reserved`);
      const length = LENGTHS[lengthSymbol].first + reader.bits(LENGTHS[lengthSymbol].bitCount);
      if (length === 258 && symbol !== 285) throw new Error('Length 258 is not written as symbol 285');
      const distanceSymbol = reader.symbol(distanceCode);
      if (distanceSymbol >= DISTANCES.length) throw new Error(`Distance symbol ${distanceSymbol} is reserved`);
      const distance = DISTANCES[distanceSymbol].first + reader.bits(DISTANCES[distanceSymbol].bitCount);
      if (distance > size) throw new Error(`Distance ${distance} at byte ${size} reaches before the start`);
      coverage.lengthSymbols[lengthSymbol] = coverage.distanceSymbols[distanceSymbol] = 1;
      coverage.lengths[length] = coverage.distances[distance] = 1;
      matchEnd = size += length;
    }
  }

  for (let isFinal = 0; !isFinal;) {
    isFinal = reader.bit();
    const type = BLOCK_TYPES[reader.bits(2)];
    const start = size;
    if (!type) throw new Error('Block type 3 is reserved');
    if (type === 'stored') size += skipStored(reader);
    else readSymbols(type === 'fixed' ? FIXED_CODES : readCodes(reader, coverage));
    // An empty block only marks a border, and shows no choice of type.
    if (size > start) coverage.blocks[type]++;
    blocks.push({ type, byteCount: size - start });
  }
  reader.align();
  if (reader.position !== 8 * bytes.length) throw new Error('The final block does not end where the stream does');
  if (matchEnd === size) coverage.matchesAtEnd++;
  return blocks;
}
