// Inflates a small deflate stream (RFC 1951) that is all in memory. It only says whether it succeeded: the host gives
// any stream that fails here to pako, which names the fault.
import { DISTANCE_COUNT, DISTANCES, DYNAMIC_BLOCK, END_OF_BLOCK, extraBitCount, FEW_ZEROS } from '../deflate/format';
import { FIRST_LENGTH_SYMBOL, FIXED_BLOCK, fixedLength, LAST_LENGTH_SYMBOL, MANY_ZEROS } from '../deflate/format';
import { MAXIMUM_LENGTH, MINIMUM_LENGTH, ORDER, REPEAT, runBitCount, STORED_BLOCK } from '../deflate/format';
import { SYMBOL_COUNT } from '../deflate/format';
import { buildTable, lookUp } from './decoding-table';
import { DISTANCE_TABLE, INPUT, LENGTHS, LITERAL_TABLE, OUTPUT } from './layout';

const RUN_SYMBOL_COUNT: u32 = 19;

/** The address of the next bit of input, in bits. */
let bitAddress: u32 = 0;
let outputAddress: u32 = 0;

/** At least 57 bits of input, which is more than any match needs. */
function bitsAt(address: u32): u64 {
  return load<u64>(address >> 3) >> (address & 7);
}

function lowBits(bits: u64, count: u32): u32 {
  return (<u32>bits) & ((1 << count) - 1);
}

function readBits(count: u32): u32 {
  const value = lowBits(bitsAt(bitAddress), count);
  bitAddress += count;
  return value;
}

/** Section 3.2.4. */
function copyStored(outputEnd: u32): bool {
  bitAddress = (bitAddress + 7) & ~7;
  const size = readBits(16);
  if ((size ^ readBits(16)) != 0xffff || size > outputEnd - outputAddress) return false;
  memory.copy(outputAddress, bitAddress >> 3, size);
  outputAddress += size;
  bitAddress += 8 * size;
  return true;
}

function buildTables(literalCount: u32, distanceCount: u32): bool {
  return (
    buildTable(LITERAL_TABLE, LENGTHS, literalCount) &&
    buildTable(DISTANCE_TABLE, LENGTHS + literalCount, distanceCount)
  );
}

/** Section 3.2.6. */
function useFixedCode(): bool {
  for (let symbol: u32 = 0; symbol < SYMBOL_COUNT; symbol++) store<u8>(LENGTHS + symbol, fixedLength(symbol));
  return buildTables(DISTANCES, SYMBOL_COUNT - DISTANCES);
}

/** Section 3.2.7. */
function readDynamicCode(): bool {
  const literalCount = readBits(5) + FIRST_LENGTH_SYMBOL;
  const distanceCount = readBits(5) + 1;
  const orderCount = readBits(4) + 4;
  for (let index: u32 = 0; index < RUN_SYMBOL_COUNT; index++) {
    store<u8>(LENGTHS + load<u8>(ORDER + index), index < orderCount ? readBits(3) : 0);
  }
  if (!buildTable(LITERAL_TABLE, LENGTHS, RUN_SYMBOL_COUNT)) return false;

  const end = LENGTHS + literalCount + distanceCount;
  for (let next = LENGTHS; next < end;) {
    const entry = inline.always(lookUp(LITERAL_TABLE, <u32>bitsAt(bitAddress)));
    const symbol = entry >> 4;
    bitAddress += entry & 15;
    if (symbol < REPEAT) {
      store<u8>(next++, symbol);
      continue;
    }
    if (symbol > MANY_ZEROS || (symbol == REPEAT && next == LENGTHS)) return false;
    const runEnd = next + (symbol == MANY_ZEROS ? 11 : 3) + readBits(runBitCount(symbol));
    if (runEnd > end) return false;
    const lengths = i8x16.splat(symbol < FEW_ZEROS ? load<u8>(next - 1) : 0);
    for (; next < runEnd; next += 16) v128.store(next, lengths);
    next = runEnd;
  }
  return buildTables(literalCount, distanceCount);
}

/** Stores up to 15 bytes too many, which later output overwrites. */
function copyMatch(target: u32, end: u32, distance: u32): void {
  if (distance >= 16) for (; target < end; target += 16) v128.store(target, v128.load(target - distance));
  else for (; target < end; target++) store<u8>(target, load<u8>(target - distance));
}

/** Section 3.2.5. */
function decodeTokens(outputEnd: u32): bool {
  let address = bitAddress;
  let target = outputAddress;
  while (target <= outputEnd) {
    const bits = bitsAt(address);
    const entry = inline.always(lookUp(LITERAL_TABLE, <u32>bits));
    const symbol = entry >> 4;
    let used = entry & 15;
    if (symbol < END_OF_BLOCK) {
      store<u8>(target++, symbol);
    } else if (symbol == END_OF_BLOCK) {
      bitAddress = address + used;
      outputAddress = target;
      return true;
    } else {
      if (symbol > LAST_LENGTH_SYMBOL) return false;
      const lengthBitCount = inline.always(extraBitCount(symbol));
      const lengthBase = (symbol - FIRST_LENGTH_SYMBOL - 4 * lengthBitCount) << lengthBitCount;
      const excess = lengthBase + lowBits(bits >> used, lengthBitCount);
      const length = symbol == LAST_LENGTH_SYMBOL ? MAXIMUM_LENGTH : MINIMUM_LENGTH + excess;
      used += lengthBitCount;

      const distanceEntry = inline.always(lookUp(DISTANCE_TABLE, <u32>(bits >> used)));
      const distanceSymbol = distanceEntry >> 4;
      if (distanceSymbol >= DISTANCE_COUNT) return false;
      used += distanceEntry & 15;
      const distanceBitCount = inline.always(extraBitCount(DISTANCES + distanceSymbol));
      const distanceBase = (distanceSymbol - 2 * distanceBitCount) << distanceBitCount;
      const distance: u32 = 1 + distanceBase + lowBits(bits >> used, distanceBitCount);
      used += distanceBitCount;

      if (distance > target - OUTPUT) return false;
      inline.always(copyMatch(target, target + length, distance));
      target += length;
    }
    address += used;
  }
  return false;
}

/** Whether the `inputSize` bytes at `INPUT` start with a stream of just `outputSize` bytes, which are then at `OUTPUT`. */
export function inflate(inputSize: u32, outputSize: u32): bool {
  const outputEnd = OUTPUT + outputSize;
  bitAddress = 8 * INPUT;
  outputAddress = OUTPUT;
  for (let isLast = false; !isLast;) {
    isLast = readBits(1) == 1;
    const type = readBits(2);
    const hasCode = type == FIXED_BLOCK ? useFixedCode() : type == DYNAMIC_BLOCK && readDynamicCode();
    if (!(type == STORED_BLOCK ? copyStored(outputEnd) : hasCode && decodeTokens(outputEnd))) return false;
    // What lies past the input is another stream's.
    if (bitAddress > 8 * (INPUT + inputSize)) return false;
  }
  return outputAddress == outputEnd;
}
