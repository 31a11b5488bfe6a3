// Writes a block in the smallest of its three forms (RFC 1951, section 3.2.3).
import { alignToByte, outputAddress, pendingBits, pendingCount, resumeAt, writeBits, writeBytes } from './bit-writer';
import { planHeader, writeHeader } from './dynamic-header';
import { DISTANCES, DYNAMIC_BLOCK, END_OF_BLOCK, FIXED_BLOCK, MAXIMUM_CODE_LENGTH } from './format';
import { STORED_BLOCK, SYMBOL_COUNT } from './format';
import { bitsOf, buildCode, costOf, fullLengthOf } from './huffman';
import { BLOCK_COUNTS, DYNAMIC_CODE, FIXED_CODE, get, set } from './layout';
import { distanceBitsOf, distanceSymbolOf, lengthBitsOf, symbolOf, TOKEN_SIZE } from './tokens';

const TYPE_BIT_COUNT: u32 = 3;
const MAXIMUM_STORED_SIZE: u32 = 0xffff;
/** The type, the padding after it, and the size twice. */
const STORED_HEADER_SIZE: u32 = 5;

function writeType(type: u32, isLast: bool): void {
  writeBits((type << 1) | (<u32>isLast), TYPE_BIT_COUNT);
}

/** The size of `byteCount` bytes in stored blocks that start at a byte boundary. */
export function storedSize(byteCount: u32): u32 {
  return byteCount + STORED_HEADER_SIZE * max<u32>(1, (byteCount + MAXIMUM_STORED_SIZE - 1) / MAXIMUM_STORED_SIZE);
}

/** Writes the input from `from` up to `to` as it is, in at least one block (section 3.2.4). */
export function writeStored(from: u32, to: u32, isLast: bool): void {
  do {
    const size = min(to - from, MAXIMUM_STORED_SIZE);
    writeType(STORED_BLOCK, isLast && from + size == to);
    alignToByte();
    writeBits(size | (~size << 16), 32);
    writeBytes(from, size);
    from += size;
  } while (from < to);
}

/** A token is at most 48 bits, so it fits in one store. The bit writer's state stays in registers until the end. */
function writeTokens(code: u32, firstToken: u32, endToken: u32): void {
  let address = outputAddress;
  let bits = pendingBits;
  let count = pendingCount;
  for (let next = firstToken; next < endToken; next += TOKEN_SIZE) {
    const token = load<u32>(next);
    const entry = get(code, symbolOf(token));
    const distanceEntry = load<u32>(code + 4 * distanceSymbolOf(token), 4 * DISTANCES);
    const distanceBits = <u64>bitsOf(distanceEntry, distanceBitsOf(token));
    bits |= ((<u64>bitsOf(entry, lengthBitsOf(token))) | (distanceBits << entry)) << count;
    count += fullLengthOf(entry + distanceEntry);
    store<u64>(address, bits);
    address += count >> 3;
    bits >>= count & ~7;
    count &= 7;
  }
  resumeAt(address, bits, count);
  writeBits(bitsOf(get(code, END_OF_BLOCK), 0), fullLengthOf(get(code, END_OF_BLOCK)));
}

/** Writes the input from `from` up to `to`, whose tokens are given, and are counted in `BLOCK_COUNTS`. */
export function writeBlock(from: u32, to: u32, firstToken: u32, endToken: u32, isLast: bool): void {
  set(BLOCK_COUNTS, END_OF_BLOCK, 1);
  buildCode(DYNAMIC_CODE, BLOCK_COUNTS, 0, DISTANCES, MAXIMUM_CODE_LENGTH);
  buildCode(DYNAMIC_CODE, BLOCK_COUNTS, DISTANCES, SYMBOL_COUNT, MAXIMUM_CODE_LENGTH);
  const dynamicCost = planHeader() + costOf(DYNAMIC_CODE, BLOCK_COUNTS, SYMBOL_COUNT);
  const fixedCost = costOf(FIXED_CODE, BLOCK_COUNTS, SYMBOL_COUNT);
  const firstPadding = -(pendingCount + TYPE_BIT_COUNT) & 7;
  const storedCost: u32 = 8 * (storedSize(to - from) - 1) + firstPadding;

  if (storedCost <= min(dynamicCost, fixedCost)) return writeStored(from, to, isLast);
  const isDynamic = dynamicCost < fixedCost;
  writeType(isDynamic ? DYNAMIC_BLOCK : FIXED_BLOCK, isLast);
  if (isDynamic) writeHeader();
  writeTokens(isDynamic ? DYNAMIC_CODE : FIXED_CODE, firstToken, endToken);
}
