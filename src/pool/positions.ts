import { POSITIONS, POSITIONS_LIMIT, STAGING } from './engine.js';
import { copy } from './kernels.js';
import { useEngine } from './pool.js';

/** Calls `visit`, which must not use the pool, with the index of each `value` in a range of any array, in order. */
export function forEachPosition(
  array: Uint8Array,
  from: number,
  to: number,
  value: number,
  visit: (index: number) => void,
): void {
  const { wasm, bytes, view } = useEngine();
  if (!wasm) {
    const range = array.subarray(0, to);
    for (let index = range.indexOf(value, from); index >= 0; index = range.indexOf(value, index + 1)) visit(index);
    return;
  }
  for (; from < to; from += POSITIONS_LIMIT) {
    const byteCount = Math.min(POSITIONS_LIMIT, to - from);
    copy(bytes, STAGING, array, from, byteCount);
    const end = POSITIONS + 2 * wasm.listStaged(byteCount, value);
    for (let address = POSITIONS; address < end; address += 2) visit(from + view.getUint16(address, true));
  }
}
