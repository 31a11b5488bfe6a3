// Runs in the page.
import { pool } from 'millrace';
import { zipStream } from 'millrace/zip';
import { collect, concat, noise, streamOf, text } from '../../test/support/data.js';

const MEBIBYTE = 1024 * 1024;
const decode = (bytes) => new TextDecoder().decode(bytes);

/** Exports a mix of inputs. Gives the pool's engine, and the archive in base 64. */
export async function exportMixture() {
  const bytes = await collect(
    zipStream([
      { name: 'string.txt', data: `水車 ${decode(text(100_000))}` },
      { name: 'folder/' },
      { name: 'noise.bin', data: noise(200_000) },
      { name: 'stream.bin', data: streamOf(concat([noise(150_000), text(300_000)]), [1, 8191, 70_000]) },
      { name: 'blob.txt', data: new Blob([text(50_000)]) },
    ]),
  );
  return {
    engine: pool.stats().engine,
    archive: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')),
  };
}

/** Inputs that are always ready, so that only the library can give the event loop a turn. */
export const WORKLOADS = {
  'bytes in hand': (size) => [{ name: 'a', data: text(size) }],
  'a stream': (size) => [{ name: 'a', data: streamOf(text(size)) }],
  'a huge string': (size) => [{ name: 'a', data: decode(text(size)) }],
  'many small entries': (size) => {
    const bytes = text(size);
    const entry = (_, index) => ({ name: `${index}`, data: bytes.subarray(index * 1024, (index + 1) * 1024) });
    return Array.from({ length: size / 1024 }, entry);
  },
};

/** Starts an export, and gives its length. */
export async function drain(entries, options?) {
  let byteCount = 0;
  const reader = zipStream(entries, options).getReader();
  for (let result = await reader.read(); !result.done; result = await reader.read()) byteCount += result.value.length;
  return byteCount;
}

/**
 * Gives the largest share of an export's input that was read between two frames. The export is repeated with more
 * input until it is long enough for many frames, so the answer does not depend on the speed of the machine.
 */
export async function largestShareWithoutFrame(workload) {
  for (let size = 8 * MEBIBYTE; ; size *= 2) {
    const entries = WORKLOADS[workload](size);
    let [bytesRead, bytesReadAtFrame, largest] = [0, 0, 0];
    let frameId;
    const onFrame = () => {
      largest = Math.max(largest, bytesRead - bytesReadAtFrame);
      bytesReadAtFrame = bytesRead;
      frameId = requestAnimationFrame(onFrame);
    };
    onFrame();
    const start = performance.now();
    await drain(entries, { onProgress: (progress) => (bytesRead = progress.bytesRead) });
    cancelAnimationFrame(frameId);
    if (performance.now() - start > 600) return Math.max(largest, size - bytesReadAtFrame) / size;
  }
}
