import { describe } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import type { Awaitable } from '../closeable.js';
import { InvalidStateError } from '../errors.js';
import type { Cancellation } from './cancellation.js';
import { pace } from './pacer.js';
import { isPromise } from './promises.js';
import type { Sink } from './sink.js';
import { CHUNK_SIZE, type Source } from './source.js';

/** A loop over a source that never waits looks at the clock after this many reads, so short jobs never yield. */
export const READS_PER_PACE = 16;

/**
 * Reads once from `source` into `chunk`, which must be empty, and gives whether there was more. A source that breaks
 * its contract is an error here, where it would otherwise spin for ever, lose bytes or pass for an early end.
 */
export async function readChunk(source: Source, chunk: Buffer, cancellation: Cancellation): Promise<boolean> {
  cancellation.check();
  let reading: Awaitable<number> = -1;
  try {
    reading = source.read(chunk, CHUNK_SIZE);
    const byteCount = await cancellation.race(reading);
    cancellation.check();
    if (byteCount === (chunk.size || -1)) return byteCount > 0;
    throw new InvalidStateError(
      `A Source's read must give a positive count or -1, but gave ${describe(byteCount)} for ${chunk.size} bytes`,
    );
  } catch (error) {
    const discard = (): void => chunk.clear();
    discard();
    // A read that was abandoned may still deliver.
    if (isPromise(reading)) reading.then(discard, discard);
    throw error;
  }
}

/** Writes `chunk`, or its first `byteCount` bytes, to `sink`. Bytes that the sink leaves behind would be lost, so they are an error. */
export async function writeChunk(sink: Pick<Sink, 'write'>, chunk: Buffer, byteCount = chunk.size): Promise<void> {
  const rest = chunk.size - byteCount;
  await sink.write(chunk, byteCount);
  if (chunk.size !== rest) {
    throw new InvalidStateError(`A Sink's write must remove all ${byteCount} bytes, but left ${chunk.size - rest}`);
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
    for (let reads = 1; await readChunk(source, chunk, cancellation); reads++) {
      total += chunk.size;
      await consume(chunk);
      if (reads % READS_PER_PACE === 0) await cancellation.race(pace());
    }
    return total;
  } finally {
    chunk.clear();
  }
}
