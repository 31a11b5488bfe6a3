import { type Finder, finderOfAny, finderOfPrefix, indexOfByte, PREFIX_LIMIT, searchStaged } from '../pool/search.js';
import type { SegmentList } from './segment-list.js';

/** Runs `find` over a range of the list. Returns an offset, or -1. */
function search(list: SegmentList, fromOffset: number, toOffset: number, find: Finder): number {
  return (
    list.scan(fromOffset, toOffset, (segment, from, to, offset) => {
      const found = searchStaged(segment.bytes, from, to, find);
      return found < 0 ? undefined : offset + found - from;
    }) ?? -1
  );
}

/** The offset of the first `value` in a range of the list, or -1. */
export function findByte(list: SegmentList, value: number, fromOffset: number, toOffset: number): number {
  return search(list, fromOffset, toOffset, (array, from, to) => indexOfByte(array, from, to, value));
}

/** The offset of the first byte in a range of the list that is one of `set`, or -1. */
export function findAny(list: SegmentList, set: Uint8Array, fromOffset: number, toOffset: number): number {
  return search(list, fromOffset, toOffset, finderOfAny(set));
}

/**
 * The offset of the first `pattern` that starts in a range of the list, or -1. This is the Knuth-Morris-Pratt search,
 * which never steps back, so it is linear on any input and needs nothing special at a segment's edge. Whenever no match
 * is under way, a kernel skips ahead to where the pattern's first bytes stand.
 */
export function findPattern(list: SegmentList, pattern: Uint8Array, fromOffset: number, toOffset: number): number {
  const { length } = pattern;
  if (length === 1) return findByte(list, pattern[0], fromOffset, toOffset);
  const endOffset = Math.min(toOffset + length - 1, list.size);
  if (endOffset - fromOffset < length) return -1;
  const prefixLength = Math.min(length, PREFIX_LIMIT);
  const findPrefix = finderOfPrefix(pattern, prefixLength);
  const borders = listBorders(pattern);
  let matched = 0;
  const last = search(list, fromOffset, endOffset, (array, from, to) => {
    // A prefix that starts here or later runs past the edge, where the kernel cannot follow.
    const edge = to - prefixLength + 1;
    for (let index = from; index < to; index++) {
      if (matched === 0 && index < edge) {
        const found = findPrefix(array, index, edge);
        index = found < 0 ? edge : found;
      }
      matched = advance(pattern, borders, matched, array[index]);
      if (matched === length) return index;
    }
    return -1;
  });
  return last < 0 ? -1 : last - length + 1;
}

/** How many bytes of the pattern are matched once `byte` follows `matched` of them. */
function advance(pattern: Uint8Array, borders: Int32Array, matched: number, byte: number): number {
  while (matched > 0 && pattern[matched] !== byte) matched = borders[matched - 1];
  return pattern[matched] === byte ? matched + 1 : 0;
}

/** For each prefix of the pattern, the length of the longest shorter prefix that it ends with. */
function listBorders(pattern: Uint8Array): Int32Array {
  const borders = new Int32Array(pattern.length);
  for (let index = 1; index < pattern.length; index++) {
    borders[index] = advance(pattern, borders, borders[index - 1], pattern[index]);
  }
  return borders;
}

/** Whether the list holds, at `offset`, the `byteCount` bytes of `bytes` from `start`. Both ranges must exist. */
export function holdsAt(
  list: SegmentList,
  offset: number,
  bytes: Uint8Array,
  start: number,
  byteCount: number,
): boolean {
  return (
    list.scan(offset, offset + byteCount, (segment, from, to) => {
      while (from < to) if (segment.bytes[from++] !== bytes[start++]) return false;
      return undefined;
    }) ?? true
  );
}
