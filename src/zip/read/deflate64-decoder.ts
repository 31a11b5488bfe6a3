// Deflate64 is deflate (RFC 1951, whose sections are cited here) with three changes: the window is 64 KiB, distance
// symbols 30 and 31 reach into its far half, and length symbol 285 is 3 plus 16 extra bits instead of 258.
import { CHUNK_SIZE } from '../../io/source.js';
import { BitReader } from './bit-reader.js';
import { CODE_LENGTH_MASK, HuffmanTable, NEEDS_INPUT, NO_SUCH_CODE, SYMBOL_SHIFT } from './huffman-table.js';

const WINDOW_SIZE = 65_536;
const END_OF_BLOCK = 256;
const LAST_LENGTH_SYMBOL = 285;
const DISTANCE_SYMBOL_COUNT = 32;
const MINIMUM_MATCH = 3;
// Below this, a loop is faster than a call to `copyWithin`.
const LONG_MATCH = 48;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const REPEAT_PREVIOUS = 16;
const REPEAT_EXTRA_BITS = [2, 3, 7];
const REPEAT_BASES = [3, 3, 11];

// What comes next. Each step consumes all of its bits or none, so the input may end anywhere.
const BLOCK_HEADER = 0;
const STORED_LENGTH = 1;
const STORED_CHECK = 2;
const STORED_BYTES = 3;
const TABLE_SIZES = 4;
const CODE_LENGTH_CODE = 5;
const CODE_LENGTHS = 6;
const REPEAT_COUNT = 7;
const LITERAL_OR_LENGTH = 8;
const LENGTH_EXTRA = 9;
const DISTANCE = 10;
const DISTANCE_EXTRA = 11;
const MATCH = 12;
const END = 13;

/** Why `decode` returned. */
export type Stop = 'needs input' | 'full' | 'finished' | 'corrupt';

let fixedTables: [HuffmanTable, HuffmanTable] | undefined;

/** Section 3.2.6. */
function buildFixedTables(): [HuffmanTable, HuffmanTable] {
  const [literals, distances] = [new HuffmanTable(), new HuffmanTable()];
  literals.build(new Uint8Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280));
  distances.build(new Uint8Array(DISTANCE_SYMBOL_COUNT).fill(5));
  return [literals, distances];
}

/** The state machine that turns the bits of `reader` into bytes at the end of `window`. */
export class Deflate64Decoder {
  readonly reader: BitReader = new BitReader();
  /** Before `position` it holds only this stream's output, and no match may start before index 0. */
  readonly window: Uint8Array = new Uint8Array(WINDOW_SIZE + 2 * CHUNK_SIZE);
  position = 0;
  /** What is wrong, once `decode` has said 'corrupt'. */
  fault = '';
  readonly #lengths = new Uint8Array(LAST_LENGTH_SYMBOL + 1 + DISTANCE_SYMBOL_COUNT);
  readonly #codeLengthTable = new HuffmanTable();
  readonly #dynamicTables = [new HuffmanTable(), new HuffmanTable()];
  #literals = this.#dynamicTables[0];
  #distances = this.#dynamicTables[1];
  #state = BLOCK_HEADER;
  #isLastBlock = false;
  #literalCount = 0;
  #distanceCount = 0;
  #codeLengthCount = 0;
  #lengthIndex = 0;
  /** The symbol whose extra bits come next. */
  #symbol = 0;
  /** The bytes left of a match or of a stored block. */
  #remaining = 0;
  #distance = 0;

  /** Starts a new stream. */
  reset(): void {
    this.#state = BLOCK_HEADER;
    this.position = this.reader.bits = this.reader.bitCount = 0;
  }

  /** Makes room for `byteCount` bytes, at most `CHUNK_SIZE`, after `position`. */
  reserve(byteCount: number): void {
    if (this.position + byteCount <= this.window.length) return;
    this.window.copyWithin(0, this.position - WINDOW_SIZE, this.position);
    this.position = WINDOW_SIZE;
  }

  /** Decodes until `position` would pass `limit`, or for as long as it can. */
  decode(limit: number): Stop {
    for (;;) {
      const stop = this.#step(limit);
      if (stop) return stop;
    }
  }

  #step(limit: number): Stop | undefined {
    switch (this.#state) {
      case BLOCK_HEADER:
        return this.#readBlockHeader();
      case STORED_LENGTH:
      case STORED_CHECK:
        return this.#readStoredLength();
      case STORED_BYTES:
        return this.#copyStored(limit);
      case TABLE_SIZES:
        return this.#readTableSizes();
      case CODE_LENGTH_CODE:
        return this.#readCodeLengthCode();
      case CODE_LENGTHS:
        return this.#readCodeLengths();
      case REPEAT_COUNT:
        return this.#repeatCodeLength();
      case END:
        return 'finished';
      default:
        return this.#readSymbols(limit);
    }
  }

  #fail(fault: string): Stop {
    this.fault = fault;
    return 'corrupt';
  }

  #endBlock(): undefined {
    this.#state = this.#isLastBlock ? END : BLOCK_HEADER;
  }

  /** Section 3.2.3. */
  #readBlockHeader(): Stop | undefined {
    const { reader } = this;
    if (!reader.request(3)) return 'needs input';
    this.#isLastBlock = reader.take(1) === 1;
    const type = reader.take(2);
    if (type === 3) return this.#fail('invalid block type');
    if (type === 0) reader.take(reader.bitCount % 8);
    else [this.#literals, this.#distances] = type === 1 ? (fixedTables ??= buildFixedTables()) : this.#dynamicTables;
    this.#state = type === 0 ? STORED_LENGTH : type === 1 ? LITERAL_OR_LENGTH : TABLE_SIZES;
    return undefined;
  }

  /** Section 3.2.4: the length, then its complement. They leave no bit in hand. */
  #readStoredLength(): Stop | undefined {
    if (!this.reader.request(16)) return 'needs input';
    const value = this.reader.take(16);
    if (this.#state === STORED_LENGTH) this.#remaining = value;
    else if ((value ^ 0xffff) !== this.#remaining) return this.#fail('invalid stored block lengths');
    this.#state = this.#state === STORED_LENGTH ? STORED_CHECK : STORED_BYTES;
    return undefined;
  }

  #copyStored(limit: number): Stop | undefined {
    const { reader } = this;
    const count = Math.min(this.#remaining, reader.available, limit - this.position);
    this.window.set(reader.bytes.subarray(reader.position, reader.position + count), this.position);
    reader.position += count;
    this.position += count;
    this.#remaining -= count;
    if (this.#remaining === 0) return this.#endBlock();
    return this.position === limit ? 'full' : 'needs input';
  }

  /** Section 3.2.7, as are the next three steps. */
  #readTableSizes(): Stop | undefined {
    const { reader } = this;
    if (!reader.request(14)) return 'needs input';
    this.#literalCount = reader.take(5) + 257;
    this.#distanceCount = reader.take(5) + 1;
    this.#codeLengthCount = reader.take(4) + 4;
    if (this.#literalCount > LAST_LENGTH_SYMBOL + 1) return this.#fail('too many length symbols');
    this.#lengths.fill(0, 0, CODE_LENGTH_ORDER.length);
    this.#lengthIndex = 0;
    this.#state = CODE_LENGTH_CODE;
    return undefined;
  }

  #readCodeLengthCode(): Stop | undefined {
    while (this.#lengthIndex < this.#codeLengthCount) {
      if (!this.reader.request(3)) return 'needs input';
      this.#lengths[CODE_LENGTH_ORDER[this.#lengthIndex++]] = this.reader.take(3);
    }
    const lengths = this.#lengths.subarray(0, CODE_LENGTH_ORDER.length);
    if (!this.#codeLengthTable.build(lengths)) return this.#fail('invalid code lengths set');
    this.#lengthIndex = 0;
    this.#state = CODE_LENGTHS;
    return undefined;
  }

  #readCodeLengths(): Stop | undefined {
    const lengths = this.#lengths;
    const total = this.#literalCount + this.#distanceCount;
    while (this.#lengthIndex < total) {
      const stop = this.#readSymbol(this.#codeLengthTable, 'invalid code length code');
      if (stop) return stop;
      if (this.#symbol >= REPEAT_PREVIOUS) {
        this.#state = REPEAT_COUNT;
        return undefined;
      }
      lengths[this.#lengthIndex++] = this.#symbol;
    }
    if (lengths[END_OF_BLOCK] === 0) return this.#fail('missing end-of-block code');
    if (!this.#literals.build(lengths.subarray(0, this.#literalCount)))
      return this.#fail('invalid literal/lengths set');
    if (!this.#distances.build(lengths.subarray(this.#literalCount, total))) return this.#fail('invalid distances set');
    this.#state = LITERAL_OR_LENGTH;
    return undefined;
  }

  #repeatCodeLength(): Stop | undefined {
    const kind = this.#symbol - REPEAT_PREVIOUS;
    if (!this.reader.request(REPEAT_EXTRA_BITS[kind])) return 'needs input';
    const start = this.#lengthIndex;
    const end = start + REPEAT_BASES[kind] + this.reader.take(REPEAT_EXTRA_BITS[kind]);
    const repeatsPrevious = this.#symbol === REPEAT_PREVIOUS;
    if (end > this.#literalCount + this.#distanceCount || (repeatsPrevious && start === 0)) {
      return this.#fail('invalid bit length repeat');
    }
    this.#lengths.fill(repeatsPrevious ? this.#lengths[start - 1] : 0, start, end);
    this.#lengthIndex = end;
    this.#state = CODE_LENGTHS;
    return undefined;
  }

  #readSymbol(table: HuffmanTable, fault: string): Stop | undefined {
    const entry = table.peek(this.reader);
    if (entry < 0) return entry === NEEDS_INPUT ? 'needs input' : this.#fail(fault);
    this.reader.take(entry & CODE_LENGTH_MASK);
    this.#symbol = entry >> SYMBOL_SHIFT;
    return undefined;
  }

  /** Section 3.2.5. The steps of a match follow one another, and the loop may be entered at any of them. */
  #readSymbols(limit: number): Stop | undefined {
    for (;;) {
      let stop: Stop | undefined;
      if (this.#state === LITERAL_OR_LENGTH) stop = this.#readLiterals(limit);
      if (this.#state === LENGTH_EXTRA) stop = this.#readLength();
      if (this.#state === DISTANCE) {
        stop = this.#readSymbol(this.#distances, 'invalid distance code');
        if (!stop) this.#state = DISTANCE_EXTRA;
      }
      if (this.#state === DISTANCE_EXTRA) stop = this.#readDistance();
      if (this.#state === MATCH) stop = this.#copyMatch(limit);
      if (stop || this.#state !== LITERAL_OR_LENGTH) return stop;
    }
  }

  /** Writes literals up to the next length symbol or the end of the block. */
  #readLiterals(limit: number): Stop | undefined {
    const { reader, window } = this;
    for (;;) {
      const entry = this.#literals.peek(reader);
      if (entry === NEEDS_INPUT) return 'needs input';
      const symbol = entry >> SYMBOL_SHIFT;
      if (entry === NO_SUCH_CODE || symbol > LAST_LENGTH_SYMBOL) return this.#fail('invalid literal/length code');
      if (symbol < END_OF_BLOCK && this.position === limit) return 'full';
      reader.take(entry & CODE_LENGTH_MASK);
      if (symbol === END_OF_BLOCK) return this.#endBlock();
      if (symbol > END_OF_BLOCK) {
        this.#symbol = symbol;
        this.#state = LENGTH_EXTRA;
        return undefined;
      }
      window[this.position++] = symbol;
    }
  }

  /** After the first eight length symbols, each group of four has one more extra bit. */
  #readLength(): Stop | undefined {
    const index = this.#symbol - (END_OF_BLOCK + 1);
    const isLast = this.#symbol === LAST_LENGTH_SYMBOL;
    const extraBits = isLast ? 16 : index < 8 ? 0 : (index >> 2) - 1;
    if (!this.reader.request(extraBits)) return 'needs input';
    const base = isLast ? 0 : index < 8 ? index : (4 + (index & 3)) << extraBits;
    this.#remaining = MINIMUM_MATCH + base + this.reader.take(extraBits);
    this.#state = DISTANCE;
    return undefined;
  }

  /** After the first four distance symbols, each pair has one more extra bit. */
  #readDistance(): Stop | undefined {
    const symbol = this.#symbol;
    const extraBits = symbol < 4 ? 0 : (symbol >> 1) - 1;
    if (!this.reader.request(extraBits)) return 'needs input';
    const base = symbol < 4 ? symbol : (2 + (symbol & 1)) << extraBits;
    this.#distance = 1 + base + this.reader.take(extraBits);
    if (this.#distance > this.position) return this.#fail('invalid distance too far back');
    this.#state = MATCH;
    return undefined;
  }

  #copyMatch(limit: number): Stop | undefined {
    const { window } = this;
    let to = this.position;
    let from = to - this.#distance;
    const count = Math.min(this.#remaining, limit - to);
    const end = to + count;
    if (count < LONG_MATCH) {
      while (to < end) window[to++] = window[from++];
    } else {
      // A match that overlaps its own output repeats a pattern, so each copy can be twice as long as the last.
      for (; to < end; to += to - from) window.copyWithin(to, from, Math.min(to, from + end - to));
    }
    this.position = end;
    this.#remaining -= count;
    if (this.#remaining > 0) return 'full';
    this.#state = LITERAL_OR_LENGTH;
    return undefined;
  }
}
