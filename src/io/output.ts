import { wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { quietly } from './promises.js';
import type { Sink } from './sink.js';

/** Anything that bytes can be written to. */
export type Output = WritableStream<Uint8Array> | Sink;

// Larger chunks would be no faster, and would leave larger garbage.
const MAXIMUM_CHUNK_SIZE = 256 * 1024;

/** Takes `byteCount` bytes from `source`, and gives them to `deliver` in new arrays: never in views of the pool. */
export async function deliverChunks(
  source: Buffer,
  byteCount: number,
  deliver: (chunk: Uint8Array<ArrayBuffer>) => unknown,
): Promise<void> {
  for (let remaining = byteCount; remaining > 0; remaining -= MAXIMUM_CHUNK_SIZE) {
    await deliver(source.readByteArray(Math.min(remaining, MAXIMUM_CHUNK_SIZE)));
  }
}

/** An unbuffered sink over `output`. `onFailure` hears of a stream that fails between writes. */
export function openOutput(output: Output, onFailure: (error: unknown) => void): Sink {
  if (typeof (output as WritableStream)?.getWriter === 'function')
    return streamSink(output as WritableStream, onFailure);
  const methods = ['write', 'flush', 'close', 'abort'] as const;
  if (methods.every((name) => typeof (output as Sink)?.[name] === 'function')) return output as Sink;
  throw wrongType('output', 'a WritableStream, or a Sink with write, flush, close and abort', output);
}

function streamSink(stream: WritableStream<Uint8Array>, onFailure: (error: unknown) => void): Sink {
  const writer = stream.getWriter();
  writer.closed.catch(onFailure);
  return {
    write: (source, byteCount) => deliverChunks(source, byteCount, (chunk) => writer.write(chunk)),
    // Each write has waited for the stream already.
    flush() {},
    close: () => writer.close(),
    abort: (reason) => writer.abort(reason),
  };
}

/** A web stream that writes to `sink`. Closing or aborting it does the same to the sink, as does a failed write. */
export function toWritableStream(sink: Sink): WritableStream<Uint8Array> {
  const pending = new Buffer();
  let aborted: Promise<void> | undefined;
  const abort = (reason: unknown): Promise<void> => (aborted ??= quietly(() => sink.abort(reason)));
  return new WritableStream({
    start({ signal }) {
      // The stream calls `abort` only once the write in progress ends, which may take the abort itself.
      signal?.addEventListener('abort', () => void abort(signal.reason));
    },
    async write(chunk) {
      try {
        await sink.write(pending.write(chunk), pending.size);
      } catch (error) {
        pending.clear();
        await abort(error);
        throw error;
      }
    },
    close: () => sink.close(),
    abort,
  });
}
