import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEGMENT_SIZE, startEngine } from '../../src/pool/engine.js';
import { ENGINE } from './helpers.js';

test('the allocator counts shares, and reuses the segment freed last', () => {
  const step = fc.tuple(fc.constantFrom('allocate', 'allocate', 'retain', 'release', 'release', 'reclaim'), fc.nat());
  fc.assert(
    fc.property(fc.nat(6), fc.array(step, { maxLength: 80, size: 'max' }), (segmentCount, steps) => {
      const { allocator } = startEngine(segmentCount, ENGINE);
      const counts: number[] = new Array(segmentCount).fill(0);
      const free = [...counts.keys()];
      for (const [action, choice] of steps) {
        const held = [...counts.keys()].filter((index) => counts[index] > 0);
        const index = held[choice % held.length];
        if (action === 'allocate' || held.length === 0) {
          const expected = free.shift() ?? -1;
          expect(allocator.allocate()).toBe(expected);
          if (expected >= 0) counts[expected] = 1;
        } else {
          counts[index] += action === 'retain' ? 1 : action === 'release' ? -1 : -counts[index];
          const remaining = allocator[action](index);
          if (action === 'release') expect(remaining).toBe(counts[index]);
          if (counts[index] === 0) free.unshift(index);
        }
        expect(counts.map((_, each) => allocator.shareCount(each))).toEqual(counts);
        expect(allocator.usedCount()).toBe(segmentCount - free.length);
      }
    }),
  );
});

test.each([1, 1023, 1024, 1025])('%i segments fit in memory, clear of the share counts', (segmentCount) => {
  const { allocator, bytes, firstAddress } = startEngine(segmentCount, ENGINE);
  const indexes = Array.from({ length: segmentCount }, () => allocator.allocate());
  expect(allocator.allocate()).toBe(-1);
  expect(bytes.length).toBeGreaterThanOrEqual(firstAddress + segmentCount * SEGMENT_SIZE);
  bytes.fill(0xff, firstAddress);
  expect(indexes.filter((index) => allocator.release(index) !== 0)).toEqual([]);
  expect(allocator.usedCount()).toBe(0);
});
