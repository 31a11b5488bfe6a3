// Makes length-limited, complete Huffman codes. A code is a table with one word for each symbol:
//
//   bits 0-7: its length with the extra bits that follow | 8-15: its length | 16-31: its bits, in the order of output
import { extraBitCount, MAXIMUM_CODE_LENGTH, reverse16 } from './format';
import { add, get, LEAVES, LENGTH_COUNTS, NEXT_CODES, NODES, set, SORTED_LEAVES } from './layout';

/** A leaf is a symbol's count above its number, so leaves sort by count and no two are equal. */
const SYMBOL_BITS: u32 = 9;
const SYMBOL_MASK: u32 = (1 << SYMBOL_BITS) - 1;
/** Heavier than any leaf or node. */
const HEAVIEST: u32 = 0x7fffffff;

/** The length of an entry's code. Zero for a symbol that has none. */
export function lengthOf(entry: u32): u32 {
  return (entry >> 8) & 0xff;
}

/** The length of an entry's code, and of the extra bits after it. */
export function fullLengthOf(entry: u32): u32 {
  return entry & 0xff;
}

/** An entry's code with its extra bits after it. */
export function bitsOf(entry: u32, extraBits: u32): u32 {
  // A shift looks only at the low five bits of its count, which are the length.
  return (entry >> 16) | (extraBits << (entry >> 8));
}

/** Lists the symbols that occur. Gives how many there are. */
function gatherLeaves(counts: u32, first: u32, end: u32): u32 {
  let leafCount: u32 = 0;
  for (let symbol = first; symbol < end; symbol++) {
    const count = get(counts, symbol);
    set(LEAVES, leafCount, (count << SYMBOL_BITS) | symbol);
    leafCount += <u32>(count != 0);
  }
  // A code of fewer than two symbols is incomplete. zlib takes one, but Windows Explorer does not.
  for (let symbol = first; leafCount < 2; symbol++) {
    if (get(counts, symbol) == 0) set(LEAVES, leafCount++, symbol);
  }
  return leafCount;
}

/** A leaf's place is the number of smaller ones. For so few, counting them four at a time beats any sort that branches. */
function sortLeaves(leafCount: u32): void {
  const end = LEAVES + 4 * leafCount;
  v128.store(end, i32x4.splat(HEAVIEST));
  for (let group = LEAVES; group < end; group += 16) {
    const leaves = v128.load(group);
    let places = i32x4.splat(0);
    for (let other = LEAVES; other < end; other += 4) {
      places = i32x4.sub(places, i32x4.gt_s(leaves, v128.load32_splat(other)));
    }
    set(SORTED_LEAVES, i32x4.extract_lane(places, 0), i32x4.extract_lane(leaves, 0));
    set(SORTED_LEAVES, i32x4.extract_lane(places, 1), i32x4.extract_lane(leaves, 1));
    set(SORTED_LEAVES, i32x4.extract_lane(places, 2), i32x4.extract_lane(leaves, 2));
    set(SORTED_LEAVES, i32x4.extract_lane(places, 3), i32x4.extract_lane(leaves, 3));
  }
  set(SORTED_LEAVES, leafCount, HEAVIEST);
}

/**
 * Joins the two lightest trees until one is left. Nodes are made in order of weight, so the lightest tree is always the
 * next leaf or the next node. A node holds its weight until it is joined, and from then on its parent.
 */
function buildTree(root: u32): void {
  let leaf: u32 = 0;
  let node: u32 = 0;
  for (let parent: u32 = 0; parent <= root; parent++) {
    set(NODES, parent, HEAVIEST);
    let weight: u32 = 0;
    for (let child = 0; child < 2; child++) {
      const leafWeight = get(SORTED_LEAVES, leaf) >> SYMBOL_BITS;
      const nodeWeight = get(NODES, node);
      const takesNode = nodeWeight < leafWeight;
      weight += select(nodeWeight, leafWeight, takesNode);
      set(NODES, node, select(parent, nodeWeight, takesNode));
      node += <u32>takesNode;
      leaf += <u32>!takesNode;
    }
    set(NODES, parent, weight);
  }
}

/**
 * Counts the leaves at each depth, from the root down. Each node turns one leaf into two that are deeper by one, which
 * keeps the code complete. A node that is too deep splits the deepest leaf that is not.
 */
function countLengths(root: u32, maximumLength: u32): void {
  for (let length: u32 = 0; length <= MAXIMUM_CODE_LENGTH; length++) set(LENGTH_COUNTS, length, length == 1 ? 2 : 0);
  set(NODES, root, 0);
  for (let node = <i32>root - 1; node >= 0; node--) {
    let depth = get(NODES, get(NODES, node)) + 1;
    set(NODES, node, depth);
    if (depth >= maximumLength) {
      depth = maximumLength - 1;
      while (get(LENGTH_COUNTS, depth) == 0) depth--;
    }
    add(LENGTH_COUNTS, depth, -1);
    add(LENGTH_COUNTS, depth + 1, 2);
  }
}

/**
 * Gives the longest codes to the rarest leaves, and numbers the codes of each length in the order of their symbols
 * (RFC 1951, section 3.2.2).
 */
function assignCodes(code: u32, leafCount: u32): void {
  // Codes are kept at the top of 16 bits, where the longest ones come last.
  let next: u32 = 1 << 16;
  for (let length = MAXIMUM_CODE_LENGTH, leaf: u32 = 0; length > 0; length--) {
    const count = get(LENGTH_COUNTS, length);
    set(NEXT_CODES, length, (next -= count << (16 - length)));
    for (const end = leaf + count; leaf < end; leaf++) set(code, get(SORTED_LEAVES, leaf) & SYMBOL_MASK, length);
  }
  // Leaves are in the order of their symbols, except that a filler may follow the only real one.
  if (leafCount == 2 && (get(LEAVES, 0) & SYMBOL_MASK) > (get(LEAVES, 1) & SYMBOL_MASK)) {
    store<u64>(LEAVES, rotl<u64>(load<u64>(LEAVES), 32));
  }
  for (let leaf: u32 = 0; leaf < leafCount; leaf++) {
    const symbol = get(LEAVES, leaf) & SYMBOL_MASK;
    const length = get(code, symbol);
    const bits = get(NEXT_CODES, length);
    set(NEXT_CODES, length, bits + (1 << (16 - length)));
    set(code, symbol, (reverse16(bits) << 16) | (length << 8) | (length + inline.always(extraBitCount(symbol))));
  }
}

/** Makes the best code for the symbols from `first` up to `end`, given how often each occurs. */
export function buildCode(code: u32, counts: u32, first: u32, end: u32, maximumLength: u32): void {
  memory.fill(code + 4 * first, 0, 4 * (end - first));
  const leafCount = gatherLeaves(counts, first, end);
  sortLeaves(leafCount);
  buildTree(leafCount - 2);
  countLengths(leafCount - 2, maximumLength);
  assignCodes(code, leafCount);
}

/** How many bits the symbols below `end` take in a code, with their extra bits. */
export function costOf(code: u32, counts: u32, end: u32): u32 {
  let sums = i32x4.splat(0);
  for (let offset: u32 = 0; offset < 4 * end; offset += 16) {
    const lengths = v128.and(v128.load(code + offset), i32x4.splat(0xff));
    sums = i32x4.add(sums, i32x4.mul(lengths, v128.load(counts + offset)));
  }
  return sumOfLanes(sums);
}

/** The sum of four 32-bit lanes. */
export function sumOfLanes(lanes: v128): u32 {
  const pairs = i32x4.add(lanes, v128.shuffle<u32>(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}
