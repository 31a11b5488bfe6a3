import type { Buffer } from '../buffer/buffer.js';
import { HttpStatusError } from '../errors.js';
import { type BufferedSink, toSink } from './buffered-sink.js';
import { Cancellation, type WaitOptions } from './cancellation.js';
import { type Input, isInput, isResponse, notAnInput, openInput } from './input.js';
import { ignore, quietly } from './promises.js';
import { pump, writeChunk } from './pump.js';
import type { Sink } from './sink.js';

/** The content of a file, an entry or a body: any input, or a function that writes it and ends when its promise does. */
export type Content = Input | ((sink: BufferedSink) => unknown);

type Consumer = (chunk: Buffer) => Promise<void>;

/** Throws unless `data` is content. */
export function checkContent(data: unknown): void {
  if (typeof data !== 'function' && !isInput(data)) throw notAnInput('data', data);
}

/** Writes all of `data` to `sink`, which is neither closed nor aborted. */
export async function writeContent(data: Content, sink: Sink, options?: WaitOptions): Promise<void> {
  const cancellation = new Cancellation(ignore);
  const stopLimits = cancellation.limit(options);
  try {
    await readContent(data, cancellation, async (chunk) => cancellation.race(writeChunk(sink, chunk)));
  } finally {
    stopLimits();
  }
}

/** Gives all of `data` to `consume`, which must empty each chunk. On failure the data is cancelled. */
export async function readContent(data: Content, cancellation: Cancellation, consume: Consumer): Promise<void> {
  if (typeof data === 'function') return runWriter(data, cancellation, consume);
  const source = openInput(data);
  try {
    if (isResponse(data) && !data.ok) throw new HttpStatusError(data);
    await pump(source, cancellation, consume);
  } catch (error) {
    void quietly(() => source.close(error));
    throw error;
  }
  await cancellation.race(source.close());
}

async function runWriter(
  writer: Exclude<Content, Input>,
  cancellation: Cancellation,
  consume: Consumer,
): Promise<void> {
  let byteCount = 0;
  let failure: { reason: unknown } | undefined;
  let consuming: Promise<void> | undefined;
  const sink = toSink({
    write(chunk) {
      byteCount += chunk.size;
      return (consuming = consume(chunk));
    },
    flush: ignore,
    close: ignore,
    abort: (reason: unknown) => void (failure = { reason }),
  });
  try {
    const result = await cancellation.race(writer(sink));
    await cancellation.race(sink.close());
    // The function may have caught a failure of its own sink. The content is incomplete all the same.
    if (failure) throw failure.reason;
    if (byteCount === 0 && result !== sink.buffer && isInput(result)) {
      throw new TypeError('a function given as data must write to its sink, but this one returned its content');
    }
  } catch (error) {
    await sink.abort(error);
    await cancellation.race(quietly(() => consuming));
    throw error;
  }
}
