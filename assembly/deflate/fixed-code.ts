import { DISTANCE_COUNT, DISTANCES, fixedLength, MAXIMUM_CODE_LENGTH, SYMBOL_COUNT } from './format';
import { buildCode } from './huffman';
import { FIXED_CODE, get, MERGED_COUNTS, set } from './layout';

/** Makes the fixed code, the first time. It is the Huffman code for counts that halve with each bit of length. */
export function prepareFixedCode(): void {
  if (get(FIXED_CODE, 0) != 0) return;
  for (let symbol: u32 = 0; symbol < SYMBOL_COUNT; symbol++) set(MERGED_COUNTS, symbol, 512 >> fixedLength(symbol));
  buildCode(FIXED_CODE, MERGED_COUNTS, 0, DISTANCES, MAXIMUM_CODE_LENGTH);
  buildCode(FIXED_CODE, MERGED_COUNTS, DISTANCES, SYMBOL_COUNT, MAXIMUM_CODE_LENGTH);
  // This symbol takes part in the code, but never occurs. Literals use it for a distance of no bits.
  set(FIXED_CODE, DISTANCES + DISTANCE_COUNT, 0);
}
