import { indexOfByte } from '../pool/kernels.js';
import type { SegmentList } from './segment-list.js';

/** The offset of the first `value` in a range of the list, or -1. */
export function findByte(list: SegmentList, value: number, fromOffset: number, toOffset: number): number {
  return (
    list.scan(fromOffset, toOffset, (segment, from, to, offset) => {
      const found = indexOfByte(segment.bytes, from, to, value);
      return found < 0 ? undefined : offset + found - from;
    }) ?? -1
  );
}
