import { wrongType } from '../../arguments.js';
import { ClosedError } from '../../errors.js';
import { cancelInput } from '../../io/input.js';
import { deliverChunks } from '../../io/output.js';
import { ignore, isPromise, quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { ArchiveWriter } from './archive-writer.js';
import { READ_AHEAD_COUNT, readAhead } from './content.js';
import type { ZipEntry, ZipOptions } from './options.js';

type Entries = Iterable<ZipEntry> | AsyncIterable<ZipEntry>;

/**
 * A zip of `entries`, made as fast as it is read. Entries are pulled one at a time. A failure errors the stream, and a
 * failure or a cancel reaches every input.
 */
export function zipStream(entries: Entries, options: ZipOptions = {}): ReadableStream<Uint8Array<ArrayBuffer>> {
  const { [Symbol.asyncIterator]: asyncMethod, [Symbol.iterator]: method = asyncMethod } = Object(entries);
  if (!method) throw wrongType('entries', 'an iterable or an async iterable', entries);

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
  const done = writeEntries(archive, entries, (asyncMethod ?? method).call(entries), demand());
  return stream;
}

/** Never rejects: the archive reports failures through its output. */
async function writeEntries(
  archive: ArchiveWriter,
  entries: Entries,
  iterator: Iterator<ZipEntry> | AsyncIterator<ZipEntry>,
  firstRead: Promise<void> | undefined,
): Promise<void> {
  // A collection's entries exist already, so they can be read ahead and must be cancelled. A generator's do not.
  const collection: ZipEntry[] = Array.isArray(entries) ? entries : entries instanceof Set ? [...entries] : [];
  let index = 0;
  let lookedAt = 0;
  let next: IteratorResult<ZipEntry> | Promise<IteratorResult<ZipEntry>> | undefined;
  try {
    await archive.cancellation.race(firstRead);
    for (;;) {
      archive.cancellation.check();
      while (lookedAt < index + READ_AHEAD_COUNT) readAhead(collection[lookedAt++]?.data);
      next = iterator.next();
      const { done, value } = isPromise(next) ? await archive.waitFor(next) : next;
      next = undefined;
      if (done) break;
      index++;
      await archive.add(value);
    }
    await archive.finish();
  } catch (error) {
    const reason = archive.cancellation.cancel(error);
    for (const entry of collection.slice(index)) cancelInput(entry?.data, reason);
    // Neither is awaited: a generator that is stuck would hold up the cancel.
    void quietly(async () => cancelInput((await next)?.value?.data, reason));
    void quietly(() => iterator.return?.());
  }
}
