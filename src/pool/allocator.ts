/** Hands out the pool's segments by index. `assembly/pool/allocator.ts` documents each operation. */
export interface Allocator {
  allocate(): number;
  shareCount(index: number): number;
  retain(index: number): void;
  release(index: number): number;
  reclaim(index: number): void;
  usedCount(): number;
}

/** The plain-JS twin of the WASM allocator. */
export function createJsAllocator(segmentCount: number): Allocator {
  const shareCounts = new Int32Array(segmentCount);
  const free = Array.from(shareCounts, (_, index) => segmentCount - 1 - index);
  return {
    allocate() {
      const index = free.pop();
      if (index === undefined) return -1;
      shareCounts[index] = 1;
      return index;
    },
    shareCount: (index) => shareCounts[index],
    retain(index) {
      shareCounts[index]++;
    },
    release(index) {
      const remaining = --shareCounts[index];
      if (remaining === 0) free.push(index);
      return remaining;
    },
    reclaim(index) {
      shareCounts[index] = 0;
      free.push(index);
    },
    usedCount: () => segmentCount - free.length,
  };
}
