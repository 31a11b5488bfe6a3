// Each search works on a range of any array: in WASM when that is the pool's memory, and by its plain-JS twin otherwise.
import { NEEDLE, STAGING } from './engine.js';
import { copy } from './kernels.js';
import { useEngine } from './pool.js';

/** Returns the index of the first match that starts from `from` up to `to`, or -1. */
export type Finder = (array: Uint8Array, from: number, to: number) => number;

/** The most bytes that `finderOfPrefix` can look for: one vector. */
export const PREFIX_LIMIT = 16;

const FIRST_WINDOW = 256;
// Small enough to stay in the first-level cache between the copy and the search.
const LARGEST_WINDOW = 16384;
const SET_TABLE_SIZE = 32;
let setTable: Uint8Array | undefined;

/**
 * Runs `find` over a range of any array, piece by piece and in order. Heap bytes are copied to where WASM can see them,
 * in windows that double, so that a near match does not pay for a long copy.
 */
export function searchStaged(array: Uint8Array, from: number, to: number, find: Finder): number {
  const { wasm, bytes } = useEngine();
  if (!wasm || array === bytes) return find(array, from, to);
  for (let window = FIRST_WINDOW; from < to; window = Math.min(2 * window, LARGEST_WINDOW)) {
    const byteCount = Math.min(window, to - from);
    copy(bytes, STAGING, array, from, byteCount);
    const found = find(bytes, STAGING, STAGING + byteCount);
    if (found >= 0) return from + found - STAGING;
    from += byteCount;
  }
  return -1;
}

/** The index of the first `value`, 0 to 255, from `from` up to `to`, or -1. */
export function indexOfByte(array: Uint8Array, from: number, to: number, value: number): number {
  const { wasm, bytes } = useEngine();
  if (wasm && array === bytes) return wasm.indexOfByte(from, to, value);
  const found = array.subarray(from, to).indexOf(value);
  return found < 0 ? -1 : from + found;
}

/** Finds the first `length` bytes of `pattern`, which may end beyond `to`. It works until the next finder is made. */
export function finderOfPrefix(pattern: Uint8Array, length: number): Finder {
  const { wasm, bytes } = useEngine();
  if (wasm) copy(bytes, NEEDLE, pattern, 0, length);
  return (array, from, to) => {
    if (wasm && array === bytes) return wasm.indexOfPrefix(from, to, length);
    const first = pattern[0];
    const last = pattern[length - 1];
    for (; from < to; from++) {
      if (array[from] !== first || array[from + length - 1] !== last) continue;
      let matched = 1;
      while (matched < length && array[from + matched] === pattern[matched]) matched++;
      if (matched === length) return from;
    }
    return -1;
  };
}

// `indexOfAny` in `assembly/pool/search.ts` explains the layout of a set's table.
const rowOf = (byte: number): number => (byte & 15) | ((byte >> 7) << 4);
const bitOf = (byte: number): number => 1 << ((byte >> 4) & 7);

/** Finds any byte of `set`. It works until the next finder is made. */
export function finderOfAny(set: Uint8Array): Finder {
  const { wasm, bytes } = useEngine();
  const table = (setTable ??= wasm ? bytes.subarray(NEEDLE, NEEDLE + SET_TABLE_SIZE) : new Uint8Array(SET_TABLE_SIZE));
  table.fill(0);
  for (let index = 0; index < set.length; index++) table[rowOf(set[index])] |= bitOf(set[index]);
  return (array, from, to) => {
    if (wasm && array === bytes) return wasm.indexOfAny(from, to);
    for (; from < to; from++) if (table[rowOf(array[from])] & bitOf(array[from])) return from;
    return -1;
  };
}
