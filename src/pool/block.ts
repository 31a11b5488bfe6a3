import { SEGMENT_SIZE } from './engine.js';
import { useEngine } from './pool.js';

const ON_HEAP = -1;
const FOREIGN = -2;
const SPARE_HEAP_BLOCK_LIMIT = 32;

/**
 * The storage behind one or more segments: 8 KiB of the pool, 8 KiB of the JS heap when the pool is full, or a foreign
 * array of any length, which is never written to.
 */
export class Block {
  /** For a pooled block this is the whole of the pool's memory, so it must never reach a caller. */
  readonly bytes: Uint8Array;
  /** Where the block starts in `bytes`. */
  readonly start: number;
  readonly #index: number;
  #view: DataView | null;
  // The allocator counts for pooled blocks.
  #shareCount = 1;

  constructor(bytes: Uint8Array, view: DataView | null = null, start = 0, index = FOREIGN) {
    this.bytes = bytes;
    this.start = start;
    this.#view = view;
    this.#index = index;
  }

  /** The same bytes, at the same offsets. */
  get view(): DataView {
    return (this.#view ??= new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.byteLength));
  }

  get isForeign(): boolean {
    return this.#index === FOREIGN;
  }

  get isShared(): boolean {
    return (this.#index < 0 ? this.#shareCount : useEngine().allocator.shareCount(this.#index)) > 1;
  }

  /** Adds a holder. */
  retain(): void {
    if (this.#index < 0) this.#shareCount++;
    else useEngine().allocator.retain(this.#index);
  }

  /** Removes a holder. The last one returns the block for reuse. */
  release(): void {
    const index = this.#index;
    if (index >= 0) {
      if (useEngine().allocator.release(index) === 0) freeBlocks[index] = this;
    } else if (this.#shareCount > 1) {
      this.#shareCount--;
    } else if (index === ON_HEAP && spareHeapBlocks.length < SPARE_HEAP_BLOCK_LIMIT) {
      spareHeapBlocks.push(this);
    }
  }
}

// A pooled block's object is held here while it is free, and only by segments while it is in use. So it is collected
// exactly when all its holders were dropped, and one registration serves every use until then.
const freeBlocks: (Block | undefined)[] = [];
const spareHeapBlocks: Block[] = [];
let droppedBlocks: FinalizationRegistry<number> | undefined;

/** A writable block with one holder. Its contents are whatever the last user left. */
export function takeBlock(): Block {
  const index = useEngine().allocator.allocate();
  if (index < 0) return spareHeapBlocks.pop() ?? new Block(new Uint8Array(SEGMENT_SIZE), null, 0, ON_HEAP);
  const block = freeBlocks[index] ?? createPooledBlock(index);
  freeBlocks[index] = undefined;
  return block;
}

function createPooledBlock(index: number): Block {
  const { allocator, bytes, view, firstAddress } = useEngine();
  const block = new Block(bytes, view, firstAddress + index * SEGMENT_SIZE, index);
  // Older Workers have no finalizers. Dropped blocks then stay lost, and the heap takes over.
  if (typeof FinalizationRegistry === 'function') {
    (droppedBlocks ??= new FinalizationRegistry(allocator.reclaim)).register(block, index);
  }
  return block;
}
