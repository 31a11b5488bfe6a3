import { checkInteger, wrongType } from '../../arguments.js';
import type { FileHandle } from '../../fs/file-handle.js';
import { Cancellation } from '../../io/cancellation.js';
import { ignore } from '../../io/promises.js';
import { archiveBytesOf } from './archive-bytes.js';
import { Directory } from './directory.js';
import { checkEncoding } from './text.js';
import { ZipFileSystem } from './zip-file-system.js';

/** How to open an archive. */
export interface OpenZipOptions {
  /** The encoding of names and comments that are not marked as Unicode: `cp437`, or any that `TextDecoder` knows. */
  nameEncoding?: string;
  /** The password of the encrypted entries. Names can be listed without it. */
  password?: string;
  /** Aborting it rejects `openZip`. It has no effect on an archive that is already open. */
  signal?: AbortSignal;
  /** The most entries, and the most directories, that the archive may have. The default is 2,000,000. */
  maxEntryCount?: number;
  /** The most parts that a path may have. The default is 256. */
  maxDepth?: number;
}

/**
 * Opens a zip as a read-only file system. It reads the central directory, and after that only what is asked for. The
 * archive must not change while it is in use.
 *
 * @example
 * const zip = await openZip(file);
 * const text = await zip.read('notes/today.md', (source) => source.readUtf8());
 */
export async function openZip(
  archive: Blob | Uint8Array | ArrayBuffer | FileHandle,
  { nameEncoding, password, signal, maxEntryCount = 2_000_000, maxDepth = 256 }: OpenZipOptions = {},
): Promise<ZipFileSystem> {
  if (password !== undefined && typeof password !== 'string')
    throw new TypeError(`password must be a string, got ${typeof password}`);
  if (nameEncoding !== undefined && typeof nameEncoding !== 'string')
    throw wrongType('nameEncoding', 'a string', nameEncoding);
  if (maxEntryCount !== Infinity) checkInteger('maxEntryCount', maxEntryCount);
  if (maxDepth !== Infinity) checkInteger('maxDepth', maxDepth, 1);
  const encoding = nameEncoding === undefined ? undefined : checkEncoding(nameEncoding);
  signal?.throwIfAborted();
  const job = new Cancellation(ignore);
  const stopWatching = job.watch(signal);
  try {
    const bytes = await job.race(archiveBytesOf(archive));
    return new ZipFileSystem(bytes, await Directory.read(bytes, { encoding, maxEntryCount, maxDepth }, job), password);
  } finally {
    stopWatching();
  }
}
