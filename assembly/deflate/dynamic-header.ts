// The header of a dynamic block: the lengths of its code, run-length encoded, in a Huffman code of their own
// (RFC 1951, section 3.2.7).
import { writeBits } from './bit-writer';
import { DISTANCE_COUNT, DISTANCES, FIRST_LENGTH_SYMBOL, LAST_LENGTH_SYMBOL } from './format';
import { FEW_ZEROS, MANY_ZEROS, ORDER, REPEAT, runBitCount } from './format';
import { bitsOf, buildCode, costOf, lengthOf } from './huffman';
import { add, DYNAMIC_CODE, get, HEADER_CODE, HEADER_COUNTS, HEADER_LENGTHS, HEADER_RUNS, set } from './layout';

/** The 19 symbols, rounded up to whole vectors. */
const RUN_SYMBOL_COUNT: u32 = 20;
const MAXIMUM_RUN_CODE_LENGTH: u32 = 7;
const NOT_A_LENGTH: u8 = 0xff;

/** HLIT + 257 */
let literalCount: u32 = 0;
/** HDIST + 1 */
let distanceCount: u32 = 0;
/** HCLEN + 4 */
let orderCount: u32 = 0;
let runCount: u32 = 0;

/** Lists the lengths of one alphabet, without the zeros at its end. Gives how many there are. */
function gatherLengths(target: u32, first: u32, count: u32): u32 {
  while (get(DYNAMIC_CODE, first + count - 1) == 0) count--;
  for (let index: u32 = 0; index < count; index++)
    store<u8>(target + index, lengthOf(get(DYNAMIC_CODE, first + index)));
  return count;
}

function putRun(symbol: u32, extraBits: u32): void {
  set(HEADER_RUNS, runCount++, symbol | (extraBits << 8));
  add(HEADER_COUNTS, symbol, 1);
}

/** How many bytes from `address` on have `value`. */
function runLength(address: u32, value: u32): u32 {
  let next = address;
  let others = 0;
  for (; others == 0; next += 16) others = i8x16.bitmask(i8x16.ne(v128.load(next), i8x16.splat(<i8>value)));
  return next - 16 + ctz(others) - address;
}

function encodeRuns(end: u32): void {
  store<u8>(end, NOT_A_LENGTH);
  memory.fill(HEADER_COUNTS, 0, 4 * RUN_SYMBOL_COUNT);
  runCount = 0;
  for (let address = HEADER_LENGTHS, previous: u32 = NOT_A_LENGTH; address < end;) {
    const length: u32 = load<u8>(address);
    let count = min<u32>(runLength(address, length), length == 0 ? 138 : 6);
    if (count < 3 || (length != 0 && length != previous)) {
      putRun(length, 0);
      count = 1;
    } else if (length != 0) putRun(REPEAT, count - 3);
    else if (count < 11) putRun(FEW_ZEROS, count - 3);
    else putRun(MANY_ZEROS, count - 11);
    previous = length;
    address += count;
  }
}

/** Prepares the header for `DYNAMIC_CODE`, and gives its size in bits. */
export function planHeader(): u32 {
  literalCount = gatherLengths(HEADER_LENGTHS, 0, LAST_LENGTH_SYMBOL + 1);
  distanceCount = gatherLengths(HEADER_LENGTHS + literalCount, DISTANCES, DISTANCE_COUNT);
  encodeRuns(HEADER_LENGTHS + literalCount + distanceCount);
  buildCode(HEADER_CODE, HEADER_COUNTS, 0, RUN_SYMBOL_COUNT, MAXIMUM_RUN_CODE_LENGTH);
  // Some length from 1 to 15 is always in use, so this stops at five or more.
  for (orderCount = 19; get(HEADER_CODE, load<u8>(ORDER + orderCount - 1)) == 0;) orderCount--;

  let bitCount = 5 + 5 + 4 + 3 * orderCount + costOf(HEADER_CODE, HEADER_COUNTS, RUN_SYMBOL_COUNT);
  for (let symbol = REPEAT; symbol <= MANY_ZEROS; symbol++) {
    bitCount += get(HEADER_COUNTS, symbol) * runBitCount(symbol);
  }
  return bitCount;
}

/** Writes the header that was planned last. */
export function writeHeader(): void {
  writeBits((literalCount - FIRST_LENGTH_SYMBOL) | ((distanceCount - 1) << 5) | ((orderCount - 4) << 10), 5 + 5 + 4);
  for (let index: u32 = 0; index < orderCount; index++)
    writeBits(lengthOf(get(HEADER_CODE, load<u8>(ORDER + index))), 3);
  for (let index: u32 = 0; index < runCount; index++) {
    const run = get(HEADER_RUNS, index);
    const entry = get(HEADER_CODE, run & 0xff);
    inline.always(writeBits(bitsOf(entry, run >> 8), lengthOf(entry) + runBitCount(run & 0xff)));
  }
}
