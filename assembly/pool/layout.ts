// The map of linear memory. Nothing is allocated at run time, so every address is fixed:
//
//   CRC tables | needle | zeros | staging | positions | ledger (share counts, free list) | segments
//
// The host places the segments after the ledger, and leaves slack after them for 16-byte loads that overhang.

/** Sixteen tables of 256 CRC words. */
export const CRC_TABLES: usize = 1024;

/** 32 bytes for what a search looks for. */
export const NEEDLE: usize = 20 * 1024;

/** Where the host puts heap bytes for a kernel to work on. The 8 KiB before it stay zero, for `crc32Staged`. */
export const STAGING: usize = 32 * 1024;

/** How many bytes the host may stage at once. */
export const STAGING_SIZE: usize = 64 * 1024;

/** Room for 16,384 offsets of 16 bits. */
export const POSITIONS: usize = 96 * 1024;

/** Two 32-bit words for each segment. */
export const LEDGER: usize = 128 * 1024;
