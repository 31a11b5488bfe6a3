// The map of linear memory. Nothing is allocated at run time, so every address is fixed:
//
//   constants | history | input | tables | short chains | output | tokens | long chains
//
// `src/zip/wasm/layout.ts` repeats what the host must know.

/** Up to 256 KiB to compress, with up to 32 KiB of history just before it, and slack after it for loads that overhang. */
export const INPUT: u32 = 33 * 1024;

const TABLES: u32 = 292 * 1024;
/** Each table has room for one 32-bit word a symbol, and for some over. */
const TABLE_SIZE: u32 = 1536;

/** How often each symbol occurs in the piece that was parsed last. */
export const PIECE_COUNTS: u32 = TABLES;
/** How often each symbol occurs in the block that is not yet written. */
export const BLOCK_COUNTS: u32 = TABLES + TABLE_SIZE;
/** The two added up. */
export const MERGED_COUNTS: u32 = TABLES + 2 * TABLE_SIZE;
/** The code made for the block. */
export const DYNAMIC_CODE: u32 = TABLES + 3 * TABLE_SIZE;
/** The code of section 3.2.6. It is the only thing that lasts from one call to the next. */
export const FIXED_CODE: u32 = TABLES + 4 * TABLE_SIZE;
/** The code lengths that a dynamic block's header must give. */
export const HEADER_LENGTHS: u32 = TABLES + 5 * TABLE_SIZE;
/** Those lengths, run-length encoded. */
export const HEADER_RUNS: u32 = TABLES + 6 * TABLE_SIZE;
/** How often each symbol occurs in the runs. */
export const HEADER_COUNTS: u32 = TABLES + 7 * TABLE_SIZE;
/** The code for the runs. */
export const HEADER_CODE: u32 = TABLES + 8 * TABLE_SIZE;
/** The leaves of a Huffman tree, by symbol. */
export const LEAVES: u32 = TABLES + 9 * TABLE_SIZE;
/** The same leaves, rarest first. */
export const SORTED_LEAVES: u32 = TABLES + 10 * TABLE_SIZE;
/** The inner nodes of the tree. */
export const NODES: u32 = TABLES + 11 * TABLE_SIZE;
/** How many codes there are of each length. */
export const LENGTH_COUNTS: u32 = TABLES + 12 * TABLE_SIZE;
/** The next unused code of each length. */
export const NEXT_CODES: u32 = TABLES + 13 * TABLE_SIZE;

/** The hash chains for the input's key size: 128 KiB of links, then 128 KiB of heads. */
export const SHORT_CHAINS: u32 = 324 * 1024;

/** Room for the largest input in stored blocks, one for each piece. */
export const OUTPUT: u32 = 580 * 1024;

/** Room for one token of 32 bits for each byte of the largest input. */
export const TOKENS: u32 = 840 * 1024;

/** The hash chains for the long key, where they are in use. */
export const LONG_CHAINS: u32 = 1872 * 1024;

/** Reads a word of a table. */
export function get(table: u32, index: u32): u32 {
  return load<u32>(table + (index << 2));
}

/** Writes a word of a table. */
export function set(table: u32, index: u32, value: u32): void {
  store<u32>(table + (index << 2), value);
}

/** Adds to a word of a table. */
export function add(table: u32, index: u32, amount: i32): void {
  store<u32>(table + (index << 2), load<u32>(table + (index << 2)) + amount);
}
