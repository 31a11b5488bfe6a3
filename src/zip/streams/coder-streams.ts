import { Buffer } from '../../buffer/buffer.js';
import { ClosedError } from '../../errors.js';
import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { Cancellation, type WaitOptions } from '../../io/cancellation.js';
import { type Input, openInput } from '../../io/input.js';
import { openOutput, type Output } from '../../io/output.js';
import { pace } from '../../io/pacer.js';
import { handled } from '../../io/promises.js';
import { readChunk, writeChunk } from '../../io/pump.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import type { Boundary, Coder } from './coder.js';

/** Does one step, unless the job is cancelled, and lets the event loop turn when it is due. */
async function advance(coder: Coder, boundary: Boundary, cancellation: Cancellation): Promise<boolean> {
  await pace();
  cancellation.check();
  try {
    return await coder.step(boundary);
  } finally {
    // A step that was under way at the cancel has added output since.
    if (cancellation.isCancelled) coder.release();
    cancellation.check();
  }
}

/** A source of what `coder` makes of `input`. A failure closes the input, so that no download keeps running. */
export function coderSource(input: Input, coder: Coder, options: WaitOptions): BufferedSource {
  const upstream = openInput(input);
  const chunk = new Buffer();
  let boundary: Boundary = 'more';
  let closed: Promise<void> | undefined;
  const close = (reason: unknown): Promise<void> => (closed ??= handled((async () => upstream.close(reason))()));
  const cancellation = new Cancellation(() => (coder.release(), chunk.clear()));
  let reading: Promise<boolean> | undefined;

  /** Waits for input, or until the coder has finished earlier work. Then the read stays open for the next call. */
  async function refill(): Promise<void> {
    reading ??= handled(readChunk(upstream, chunk, cancellation));
    const ready = coder.whenReady?.();
    const hasMore = await (ready ? Promise.race([reading, ready]) : reading);
    if (hasMore === undefined) return;
    reading = undefined;
    if (hasMore) coder.input.write(chunk);
    else boundary = 'end';
  }

  const source: Source = {
    async read(sink, byteCount) {
      try {
        while (coder.output.size === 0) {
          if (await advance(coder, boundary, cancellation)) continue;
          if (boundary === 'end') return -1;
          await refill();
        }
        return coder.output.read(sink, byteCount);
      } catch (error) {
        coder.release();
        void close(error);
        throw cancellation.cancel(error);
      }
    },
    close(reason) {
      cancellation.cancel(new ClosedError('The source is closed'));
      return close(reason);
    },
  };
  return toSource(source, options);
}

/** A sink that writes to `output` what `coder` makes of its bytes. */
export function coderSink(output: Output, coder: Coder, options: WaitOptions): BufferedSink {
  const downstream = openOutput(output, (error) => void sink.abort(error));
  const cancellation = new Cancellation(() => coder.release());

  async function drain(boundary: Boundary): Promise<void> {
    while (await advance(coder, boundary, cancellation)) {
      if (coder.output.size > 0) await writeChunk(downstream, coder.output);
    }
    cancellation.check();
  }

  // The buffered sink runs these one at a time, and calls `abort` after any failure.
  const sink = toSink(
    {
      async write(source, byteCount) {
        // In chunks, since a step may consume all the input that it has, and must stay short.
        for (let remaining = byteCount; remaining > 0; remaining -= CHUNK_SIZE) {
          coder.input.write(source, Math.min(remaining, CHUNK_SIZE));
          await drain('more');
        }
      },
      async flush() {
        await drain('flush');
        await downstream.flush();
      },
      async close() {
        await drain('end');
        await downstream.close();
      },
      abort(reason: unknown) {
        cancellation.cancel(reason);
        return downstream.abort(reason);
      },
    },
    options,
  );
  return sink;
}
