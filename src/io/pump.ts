import { Buffer } from '../buffer/buffer.js';
import type { Awaitable } from '../closeable.js';
import { InvalidStateError } from '../errors.js';
import type { Cancellation } from './cancellation.js';
import { isPromise } from './promises.js';
import { CHUNK_SIZE, type Source } from './source.js';

/**
 * Reads once from `source` into `sink`, and gives whether there was more. A source that breaks its contract is an
 * error here, where it would otherwise spin for ever or pass for an early end.
 */
export async function readChunk(source: Source, sink: Buffer, cancellation: Cancellation): Promise<boolean> {
  cancellation.check();
  const reading = source.read(sink, CHUNK_SIZE);
  try {
    const byteCount = await cancellation.race(reading);
    if (byteCount > 0 || byteCount === -1) return byteCount > 0;
    throw new InvalidStateError(`A Source's read must give a positive count or -1, but gave ${byteCount}`);
  } catch (error) {
    // A read that was abandoned may still deliver.
    const discard = (): void => sink.clear();
    if (cancellation.isCancelled && isPromise(reading)) reading.then(discard, discard);
    throw error;
  }
}

/** Reads `source` to its end, and lets `consume` take the bytes of each read. Gives how many there were. */
export async function pump(
  source: Source,
  cancellation: Cancellation,
  consume: (chunk: Buffer) => Awaitable<unknown>,
): Promise<number> {
  const chunk = new Buffer();
  let total = 0;
  try {
    while (await readChunk(source, chunk, cancellation)) {
      total += chunk.size;
      await consume(chunk);
    }
    return total;
  } finally {
    chunk.clear();
  }
}
