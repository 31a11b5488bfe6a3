import type { Buffer } from '../../buffer/buffer.js';
import { HttpStatusError } from '../../errors.js';
import { toSink } from '../../io/buffered-sink.js';
import type { Cancellation } from '../../io/cancellation.js';
import { type Input, isInput, isResponse, openInput } from '../../io/input.js';
import { ignore, quietly } from '../../io/promises.js';
import { pump } from '../../io/pump.js';
import type { EntryData } from './options.js';

type Consumer = (chunk: Buffer) => Promise<void>;

/** Gives all of `data` to `consume`, which must empty each chunk. On failure the data is cancelled. */
export async function readData(data: EntryData, cancellation: Cancellation, consume: Consumer): Promise<void> {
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
  writer: Exclude<EntryData, Input>,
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
    // The function may have caught a failure of its own sink. The entry is incomplete all the same.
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
