// Feeds an archive from an iterable.
import { wrongType } from '../../arguments.js';
import { cancelInput } from '../../io/input.js';
import { isPromise, quietly } from '../../io/promises.js';
import type { ArchiveWriter } from './archive-writer.js';
import { READ_AHEAD_COUNT, readAhead } from './content.js';
import type { ZipEntry } from './options.js';

/** Entries in the order of the archive. */
export type ZipEntries = Iterable<ZipEntry> | AsyncIterable<ZipEntry>;

/** Throws unless `entries` can be iterated. */
export function iteratorOf(entries: ZipEntries): Iterator<ZipEntry> | AsyncIterator<ZipEntry> {
  const method = Object(entries)[Symbol.asyncIterator] ?? Object(entries)[Symbol.iterator];
  if (!method) throw wrongType('entries', 'an iterable or an async iterable', entries);
  return method.call(entries);
}

/** Adds every entry, then finishes. It never rejects: a failure cancels the archive. */
export async function writeEntries(
  archive: Pick<ArchiveWriter, 'cancellation' | 'waitFor' | 'add' | 'finish'>,
  entries: ZipEntries,
  iterator: Iterator<ZipEntry> | AsyncIterator<ZipEntry>,
  firstRead?: Promise<void>,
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
