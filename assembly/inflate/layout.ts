// The map of linear memory. `src/zip/read/one-step.ts` repeats what the host must know.

/** One byte for each code length of a block. */
export const LENGTHS: u32 = 1024;
/** The decoding table for literals and lengths, and before that for a dynamic header's own code. */
export const LITERAL_TABLE: u32 = 4 * 1024;
/** The decoding table for distances. */
export const DISTANCE_TABLE: u32 = 8 * 1024;
/** Up to 128 KiB of output, and slack for stores that overhang. */
export const OUTPUT: u32 = 12 * 1024;
/** Up to 128 KiB of input. A stream that runs on past the end of memory traps. */
export const INPUT: u32 = 144 * 1024;
