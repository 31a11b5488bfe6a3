import code from 'wasm:pool';
import { messageOf, UnsupportedError } from '../errors.js';
import { type Allocator, createJsAllocator } from './allocator.js';
import { instantiate } from './instantiate.js';

/** The size of one segment, in bytes. */
export const SEGMENT_SIZE = 8192;

// These mirror `assembly/pool/layout.ts`.
/** Where a search's prefix or set is put. */
export const NEEDLE = 20 * 1024;
/** Where heap bytes are put for a WASM kernel to work on. */
export const STAGING = 32 * 1024;
/** How many bytes fit there. */
export const STAGING_SIZE = 64 * 1024;
/** Where `listStaged` puts the offsets that it finds. */
export const POSITIONS = 96 * 1024;
/** How many fit there. */
export const POSITIONS_LIMIT = 16384;
const LEDGER = 128 * 1024;
const LEDGER_ENTRY_SIZE = 8;
const VECTOR_OVERHANG = 64;

/** The exports of `assembly/pool`. */
export interface WasmKernels extends Allocator {
  setSegmentCount(count: number): void;
  buildCrcTables(): void;
  copy(target: number, source: number, byteCount: number): void;
  compact(start: number, position: number, limit: number): number;
  indexOfByte(from: number, to: number, value: number): number;
  indexOfPrefix(from: number, to: number, length: number): number;
  indexOfAny(from: number, to: number): number;
  listStaged(byteCount: number, value: number): number;
  crc32(crc: number, from: number, to: number): number;
  crc32Staged(crc: number, byteCount: number): number;
}

/** The pool's memory, and the code that works on it. */
export interface Engine {
  /** Null where the plain-JS twins do all the work. */
  readonly wasm: WasmKernels | null;
  readonly allocator: Allocator;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly view: DataView;
  /** Where segment 0 starts in `bytes`. */
  readonly firstAddress: number;
  readonly segmentCount: number;
}

/** Starts the engine named, or else WASM where it is allowed and plain JS where it is not. */
export function startEngine(segmentCount: number, name: 'wasm' | 'js' | undefined): Engine {
  const capacity = segmentCount * SEGMENT_SIZE;
  if (name !== 'js') {
    try {
      const firstAddress = LEDGER + Math.ceil((segmentCount * LEDGER_ENTRY_SIZE) / SEGMENT_SIZE) * SEGMENT_SIZE;
      const { exports: wasm, bytes } = instantiate<WasmKernels>(code, firstAddress + capacity + VECTOR_OVERHANG);
      wasm.setSegmentCount(segmentCount);
      wasm.buildCrcTables();
      return { wasm, allocator: wasm, bytes, view: new DataView(bytes.buffer), firstAddress, segmentCount };
    } catch (cause) {
      if (name) throw new UnsupportedError(`The 'wasm' engine cannot start here: ${messageOf(cause)}`, { cause });
    }
  }
  const bytes = new Uint8Array(capacity);
  const allocator = createJsAllocator(segmentCount);
  return { wasm: null, allocator, bytes, view: new DataView(bytes.buffer), firstAddress: 0, segmentCount };
}
