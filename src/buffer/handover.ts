// Fresh memory is the dearest part of a copy. So a large run that is bound for a stream is copied at most once, into
// the very array that the stream will get.
import type { Buffer } from './buffer.js';
import { segmentsOf } from './byte-queue.js';

// Shorter runs are better joined with their neighbours, as each chunk costs its consumer a write.
const HANDOVER_MINIMUM = 64 * 1024;
/** Larger copies would be no faster, and would leave larger garbage. */
export const MAXIMUM_COPY_SIZE = 256 * 1024;

/** Arrays that only segments refer to. */
const unclaimed = new WeakSet<Uint8Array>();

/** Appends an array that nobody else holds, so that `takeChunk` can hand it over as it is. */
export function adoptForHandover(buffer: Buffer, array: Uint8Array): void {
  if (array.length < HANDOVER_MINIMUM) return void buffer.write(array);
  unclaimed.add(array);
  buffer.adopt(array);
}

/** Appends a copy of a range, so that `takeChunk` needs no second one. */
export function writeForHandover(buffer: Buffer, bytes: Uint8Array, from: number, to: number): void {
  if (to - from < HANDOVER_MINIMUM) buffer.write(bytes, from, to - from);
  // Not `slice`, which on a Node Buffer makes a view.
  else adoptForHandover(buffer, new Uint8Array(bytes.subarray(from, to)));
}

/** Removes at least one byte and at most `byteCount`, in an array that shares its memory with nothing. */
export function takeChunk(buffer: Buffer, byteCount: number): Uint8Array<ArrayBuffer> {
  const list = segmentsOf(buffer);
  const copySize = Math.min(byteCount, MAXIMUM_COPY_SIZE);
  const chunk = list.scan(0, Math.min(copySize, list.size), ({ bytes, block, size }, _from, _to, offset) => {
    if (size < bytes.length || size > byteCount || !unclaimed.has(bytes) || block.isShared) return undefined;
    if (offset > 0) return buffer.readByteArray(offset);
    list.skip(size);
    return bytes as Uint8Array<ArrayBuffer>;
  });
  return chunk ?? buffer.readByteArray(copySize);
}
