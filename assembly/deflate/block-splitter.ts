// Decides where a block ends. Input is parsed a piece at a time, and a piece joins the open block unless a code of its
// own would save more than a header costs.
import { DISTANCES, SYMBOL_COUNT } from './format';
import { sumOfLanes } from './huffman';
import { BLOCK_COUNTS, MERGED_COUNTS, PIECE_COUNTS } from './layout';

const COUNTS_SIZE: u32 = 4 * SYMBOL_COUNT;
// What a new block costs, roughly, beside the gain that chance alone would show.
const HEADER_BITS: f32 = 100;
const HEADER_BITS_PER_SYMBOL: f32 = 2.5;

let blockCost: f32 = 0;

/** n log2 n in each lane. The exponent of the float is the whole part, and a polynomial gives the rest within 0.0002. */
function timesLogarithm(counts: v128): v128 {
  const values = f32x4.convert_i32x4_s(counts);
  const whole = f32x4.convert_i32x4_s(i32x4.sub(i32x4.shr_u(values, 23), i32x4.splat(127)));
  const fraction = f32x4.mul(f32x4.convert_i32x4_s(i32x4.shr_u(i32x4.shl(values, 9), 9)), f32x4.splat(1 / 8388608.0));
  let rest = f32x4.mul(fraction, f32x4.splat(-0.0819568));
  rest = f32x4.mul(fraction, f32x4.add(rest, f32x4.splat(0.31797)));
  rest = f32x4.mul(fraction, f32x4.add(rest, f32x4.splat(-0.6740808)));
  rest = f32x4.mul(fraction, f32x4.add(rest, f32x4.splat(1.4380676)));
  return f32x4.mul(values, f32x4.add(whole, rest));
}

/** The bits that an ideal code needs for one alphabet: N log2 N, less n log2 n for each count. */
function entropy(from: u32, to: u32): f32 {
  let totals = i32x4.splat(0);
  let sums = f32x4.splat(0);
  for (let address = from; address < to; address += 16) {
    totals = i32x4.add(totals, v128.load(address));
    sums = f32x4.add(sums, inline.always(timesLogarithm(v128.load(address))));
  }
  const whole = f32x4.extract_lane(timesLogarithm(i32x4.splat(sumOfLanes(totals))), 0);
  return whole - <f32>sumOfLanes(i32x4.trunc_sat_f32x4_s(sums));
}

function idealCost(counts: u32): f32 {
  return entropy(counts, counts + 4 * DISTANCES) + entropy(counts + 4 * DISTANCES, counts + COUNTS_SIZE);
}

/** Clears the counts for the next piece. */
export function startPiece(): void {
  memory.fill(PIECE_COUNTS, 0, COUNTS_SIZE);
}

/** Opens a block with the piece. Its cost is worked out only if another piece follows. */
export function startBlock(): void {
  memory.copy(BLOCK_COUNTS, PIECE_COUNTS, COUNTS_SIZE);
  blockCost = -1;
}

/** Adds the piece to the open block, unless it is better off in a new one. Says whether it did. */
export function joinBlock(): bool {
  if (blockCost < 0) blockCost = idealCost(BLOCK_COUNTS);
  let used = i32x4.splat(0);
  for (let offset: u32 = 0; offset < COUNTS_SIZE; offset += 16) {
    const counts = v128.load(offset, PIECE_COUNTS);
    v128.store(offset, i32x4.add(v128.load(offset, BLOCK_COUNTS), counts), MERGED_COUNTS);
    used = i32x4.sub(used, i32x4.gt_s(counts, i32x4.splat(0)));
  }
  const headerCost = HEADER_BITS + HEADER_BITS_PER_SYMBOL * <f32>sumOfLanes(used);
  const mergedCost = idealCost(MERGED_COUNTS);
  if (mergedCost - blockCost - idealCost(PIECE_COUNTS) > headerCost) return false;
  memory.copy(BLOCK_COUNTS, MERGED_COUNTS, COUNTS_SIZE);
  blockCost = mergedCost;
  return true;
}
