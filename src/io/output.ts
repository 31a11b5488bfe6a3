import { wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { takeChunk } from '../buffer/handover.js';
import type { Awaitable } from '../closeable.js';
import { Cancellation } from './cancellation.js';
import { quietly } from './promises.js';
import { writeChunk } from './pump.js';
import type { Sink } from './sink.js';

/** Anything that bytes can be written to. */
export type Output = WritableStream<Uint8Array> | Sink;

/** Takes `byteCount` bytes from `source`, and gives them to `deliver` in new arrays: never in views of the pool. */
export async function deliverChunks(
  source: Buffer,
  byteCount: number,
  deliver: (chunk: Uint8Array<ArrayBuffer>) => unknown,
): Promise<void> {
  for (let remaining = byteCount; remaining > 0;) {
    const chunk = takeChunk(source, remaining);
    remaining -= chunk.length;
    await deliver(chunk);
  }
}

/** An unbuffered sink over `output`. `onFailure` hears of a stream that fails between writes. */
export function openOutput(output: Output, onFailure: (error: unknown) => void): Sink {
  if (typeof (output as WritableStream)?.getWriter === 'function')
    return streamSink(output as WritableStream, onFailure);
  if (isSink(output)) return output;
  throw wrongType('output', 'a WritableStream, or a Sink with write, flush, close and abort', output);
}

/** Whether `value` has the methods of a `Sink`. */
export function isSink(value: unknown): value is Sink {
  return (['write', 'flush', 'close', 'abort'] as const).every((name) => typeof (value as Sink)?.[name] === 'function');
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

/** A web stream that writes to `sink`. Closing or aborting it does the same to the sink. Any failure aborts the sink. */
export function toWritableStream(sink: Sink): WritableStream<Uint8Array> {
  if (!isSink(sink)) throw wrongType('sink', 'a Sink with write, flush, close and abort', sink);
  const pending = new Buffer();
  let aborted: Promise<void> | undefined;
  const cancellation = new Cancellation((reason) => (aborted = quietly(() => sink.abort(reason))));
  async function abort(reason: unknown): Promise<void> {
    cancellation.cancel(reason);
    await aborted;
  }
  async function call(operation: () => Awaitable<void>): Promise<void> {
    try {
      await cancellation.race(operation());
    } catch (error) {
      pending.clear();
      await abort(error);
      throw error;
    }
  }
  return new WritableStream({
    start({ signal }) {
      // The stream calls `abort` only once the write in progress ends, which may take the abort itself.
      signal?.addEventListener('abort', () => void abort(signal.reason));
    },
    write: (chunk) => call(() => writeChunk(sink, pending.write(chunk))),
    close: () => call(() => sink.close()),
    abort,
  });
}
