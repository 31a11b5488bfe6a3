import { ClosedError } from '../../errors.js';
import { deliverChunks } from '../../io/output.js';
import { ignore } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { ArchiveWriter } from './archive-writer.js';
import { type ZipEntries, iteratorOf, writeEntries } from './entries.js';
import type { ZipOptions } from './options.js';

/**
 * A zip of `entries`, made as fast as it is read. Entries are pulled one at a time. A failure errors the stream, and a
 * failure or a cancel reaches every input.
 */
export function zipStream(entries: ZipEntries, options: ZipOptions = {}): ReadableStream<Uint8Array<ArrayBuffer>> {
  const iterator = iteratorOf(entries);
  let controller!: ReadableStreamDefaultController<Uint8Array<ArrayBuffer>>;
  let isWanted = false;
  let wake = ignore;
  const demand = (): Promise<void> | undefined => (isWanted ? undefined : new Promise((resolve) => (wake = resolve)));
  const stream = new ReadableStream<Uint8Array<ArrayBuffer>>(
    {
      start: (given) => void (controller = given),
      pull() {
        isWanted = true;
        wake();
      },
      cancel(reason: unknown = new ClosedError('The zip stream was cancelled')) {
        archive.cancellation.cancel(reason);
        return done;
      },
    },
    { highWaterMark: 0 },
  );
  const sink: Sink = {
    write: (source, byteCount) =>
      deliverChunks(source, byteCount, async (chunk) => {
        await demand();
        isWanted = false;
        controller.enqueue(chunk);
      }),
    flush: ignore,
    close: () => controller.close(),
    abort: (reason) => controller.error(reason),
  };

  const archive = new ArchiveWriter(sink, options);
  const done = writeEntries(archive, entries, iterator, demand());
  return stream;
}
