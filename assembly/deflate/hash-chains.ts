// Links each position to the last one before it that starts with the same key: a few bytes, hashed. The links are made
// in a pass of their own, ahead of the search. That loop has no branch to mispredict, and the search can then follow the
// chain of a position that it has not reached yet.
//
// A link is only a hint. Positions are kept in 16 bits and hashes collide, so the search compares every candidate.
import { log2 } from './tokens';

/** A set of chains starts with a ring of 65,536 links: the window, and the positions that are linked ahead. */
const RING_MASK: u32 = 0xffff;
/** After the ring comes, for each hash, the last position that had it. */
const HEADS: u32 = 128 * 1024;
const MAXIMUM_HASH_BITS: u32 = 16;
/** 2^64 over the golden ratio. */
const SCRAMBLER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;

/** How many positions `extendChains` links in one step. */
export const LINK_STEP: u32 = 4;

let hashShift: u64 = 0;

/** Forgets all earlier input. The table is sized to the new input, so that a small one has little to clear. */
export function resetChains(chains: u32, byteCount: u32): void {
  const hashBits = min<u32>(log2(byteCount | 64) + 3, MAXIMUM_HASH_BITS);
  memory.fill(chains + HEADS, 0, 2 << hashBits);
  hashShift = 64 - hashBits;
}

function link(chains: u32, entry: u32, position: u32, multiplier: u64, shift: u64): void {
  const head = chains + ((<u32>((load<u64>(position) * multiplier) >> shift)) << 1);
  // One less than the distance, so that no link leads to itself.
  store<u16>(entry, position - 1 - load<u16>(head, HEADS));
  store<u16>(head, position, HEADS);
}

/** Links the positions from `from` up to `to`. Both are multiples of `LINK_STEP`. */
export function extendChains(chains: u32, keySize: u32, from: u32, to: u32): void {
  // The bytes after the key overflow out of the product.
  const multiplier = SCRAMBLER << (64 - 8 * keySize);
  const shift = hashShift;
  for (let position = from; position < to; position += LINK_STEP) {
    const entry = chains + ((position & RING_MASK) << 1);
    inline.always(link(chains, entry, position, multiplier, shift));
    inline.always(link(chains, entry + 2, position + 1, multiplier, shift));
    inline.always(link(chains, entry + 4, position + 2, multiplier, shift));
    inline.always(link(chains, entry + 6, position + 3, multiplier, shift));
  }
}

/** How far before a position the next one in its chain is: 1 to 65,536. */
export function gapBefore(chains: u32, position: u32): u32 {
  return <u32>load<u16>(chains + ((position & RING_MASK) << 1)) + 1;
}
