// Each kernel works on a range of any array: in WASM when that is the pool's memory, and by its plain-JS twin otherwise.
import { useEngine } from './pool.js';

// Below this length a loop beats making a subarray for a built-in.
const SHORT_RANGE = 24;

/** Copies between two ranges that do not overlap. */
export function copy(target: Uint8Array, to: number, source: Uint8Array, from: number, byteCount: number): void {
  if (target === source) {
    const { wasm, bytes } = useEngine();
    if (wasm && source === bytes) wasm.copy(to, from, byteCount);
    else target.copyWithin(to, from, from + byteCount);
  } else if (byteCount === source.length) {
    target.set(source, to);
  } else if (byteCount < SHORT_RANGE) {
    for (let offset = 0; offset < byteCount; offset++) target[to + offset] = source[from + offset];
  } else {
    target.set(source.subarray(from, from + byteCount), to);
  }
}

/** Slides the bytes from `position` to `limit` down to `start`, and returns the new limit. */
export function compact(array: Uint8Array, start: number, position: number, limit: number): number {
  const { wasm, bytes } = useEngine();
  if (wasm && array === bytes) return wasm.compact(start, position, limit);
  array.copyWithin(start, position, limit);
  return start + limit - position;
}
