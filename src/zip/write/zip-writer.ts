import { Closeable } from '../../closeable.js';
import { ClosedError } from '../../errors.js';
import type { Content } from '../../io/content.js';
import { cancelInput } from '../../io/input.js';
import { handled, quietly, TaskQueue } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { ArchiveWriter } from './archive-writer.js';
import { READ_AHEAD_COUNT, readAhead } from './content.js';
import { type ZipEntries, iteratorOf, writeEntries } from './entries.js';
import type { EntryOptions, ZipEntry, ZipOptions } from './options.js';

/**
 * Writes a zip to a stream or a sink, entry by entry. Calls made without waiting are written in call order. Any failure
 * aborts the output and cancels the queued inputs, and `close()` reports it even if nobody awaited the call that failed.
 */
export class ZipWriter extends Closeable {
  readonly #archive: ArchiveWriter;
  readonly #tasks = new TaskQueue();
  /** The data of the entries that have not started, by the number of their call. */
  readonly #queued = new Map<number, Content | undefined>();
  #callCount = 0;
  #closing: Promise<void> | undefined;

  constructor(output: WritableStream<Uint8Array> | Sink, options: ZipOptions = {}) {
    super();
    this.#archive = new ArchiveWriter(output, options);
  }

  /** Adds a file. `data` is read to its end and closed. An array must not change until the promise settles. */
  file(name: string, data: Content, options?: EntryOptions): Promise<void> {
    return this.#add({ ...options, name, data });
  }

  /** Adds a directory. Files need none: it is for empty directories, and for their times and modes. */
  directory(name: string, options?: EntryOptions): Promise<void> {
    return this.#add({ ...options, name: typeof name === 'string' && !name.endsWith('/') ? `${name}/` : name });
  }

  /** Adds every entry, pulling one at a time. Calls made meanwhile are written after the last of them. */
  addAll(entries: ZipEntries): Promise<void> {
    if (!this.#closing) return handled(this.#tasks.run(() => this.#addAll(entries)));
    const error = new ClosedError('The zip is closed');
    if (Array.isArray(entries) || entries instanceof Set) for (const entry of entries) cancelInput(entry?.data, error);
    return Promise.reject(error);
  }

  /** Waits for the entries, completes the archive and closes the output. */
  close(): Promise<void> {
    // The first call reports a failure. A second has nothing to add, so that `finally` and `await using` are safe.
    if (this.#closing) return quietly(() => this.#closing);
    return (this.#closing = this.#tasks.run(() => this.#archive.finish()));
  }

  /** Aborts the output, so that it does not look complete, and cancels every input. */
  async abort(reason: unknown = new ClosedError('The zip was aborted')): Promise<void> {
    await this.#archive.abort(reason);
    await this.#tasks.run(() => {});
  }

  async #addAll(entries: ZipEntries): Promise<void> {
    const archive = this.#archive;
    const { cancellation } = archive;
    // Only `close()` finishes this archive.
    const target = {
      cancellation,
      waitFor: archive.waitFor.bind(archive),
      add: archive.add.bind(archive),
      finish: async (): Promise<void> => {},
    };
    try {
      await writeEntries(target, entries, iteratorOf(entries));
      cancellation.check();
    } catch (error) {
      await archive.abort(error);
      throw cancellation.reason;
    }
  }

  #add(entry: ZipEntry): Promise<void> {
    if (this.#closing) {
      const error = new ClosedError('The zip is closed');
      cancelInput(entry.data, error);
      return Promise.reject(error);
    }
    const call = this.#callCount++;
    this.#queued.set(call, entry.data);
    if (this.#queued.size <= READ_AHEAD_COUNT) readAhead(entry.data);
    return handled(
      this.#tasks.run(() => {
        this.#queued.delete(call);
        if (!this.#archive.cancellation.isCancelled) readAhead(this.#queued.get(call + READ_AHEAD_COUNT));
        return this.#archive.add(entry);
      }),
    );
  }
}
