import { wrongType } from '../../arguments.js';
import type { Awaitable } from '../../closeable.js';
import { FileSystemError, hasCode } from '../../fs/errors.js';
import type { FileHandle } from '../../fs/file-handle.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { FileMetadata } from '../../fs/metadata.js';
import type { ListOptions } from '../../fs/options.js';
import { type Path, toPath } from '../../fs/path.js';
import { targetMetadata, type TreeEntry, walk } from '../../fs/trees.js';
import type { BufferedSink } from '../../io/buffered-sink.js';
import { handled, quietly } from '../../io/promises.js';
import { TYPE_SYMLINK } from '../format.js';
import type { ZipEntry } from './options.js';

/** Which part of a tree goes into an archive, and where. */
export interface TreeOptions extends ListOptions {
  /** The folder of the archive that stands for the directory. By default its children are at the top. */
  prefix?: string;
  /** Whether to add `path`, as the file system names it. A directory that is refused is not entered. */
  filter?: (path: Path, metadata: FileMetadata) => Awaitable<boolean>;
}

const SMALL_FILE_SIZE = 256 * 1024;
const AHEAD_COUNT = 64;
const AHEAD_BYTE_COUNT = 4 * 1024 * 1024;

/** A small file's bytes, or null if it has gone, or undefined if it must be opened at its turn. */
type EarlyContent = Uint8Array | null | undefined;

interface Upcoming extends TreeEntry {
  readonly content: Promise<EarlyContent> | undefined;
}

/**
 * The entries for all that lies under `directory`, lazily, with their sizes, times and modes. Links become Unix symlink
 * entries unless they are followed. Pipes, sockets and devices are left out.
 *
 * @example
 * zipStream(treeEntries(fileSystem, '/'));
 */
export function treeEntries(
  fileSystem: FileSystem,
  directory: string | Path,
  { prefix = '', filter, followSymlinks }: TreeOptions = {},
): AsyncIterable<ZipEntry> {
  if (typeof fileSystem?.openReadOnly !== 'function') throw wrongType('fileSystem', 'a FileSystem', fileSystem);
  if (typeof prefix !== 'string') throw wrongType('prefix', 'a string', prefix);
  if (filter !== undefined && typeof filter !== 'function') throw wrongType('filter', 'a function', filter);
  const root = toPath(directory);
  const folder = toPath(prefix)
    .segments.map((name) => `${name}/`)
    .join('');
  // Each iteration walks afresh. A spent generator would give an empty archive, and no error.
  return {
    [Symbol.asyncIterator]: () =>
      entriesOf(fileSystem, root, folder, walk(fileSystem, root, { followSymlinks }, filter)),
  };
}

async function* entriesOf(
  fileSystem: FileSystem,
  root: Path,
  folder: string,
  tree: AsyncIterable<TreeEntry>,
): AsyncGenerator<ZipEntry, undefined> {
  const rootMetadata = folder ? await targetMetadata(fileSystem, root) : null;
  if (rootMetadata?.isDirectory) yield { name: folder, ...attributesOf(rootMetadata) };
  for await (const { path, metadata, content } of readingAhead(fileSystem, tree)) {
    const entry = { name: folder + path.segments.slice(root.segments.length).join('/'), ...attributesOf(metadata) };
    if (metadata.isDirectory) {
      // A directory that an opened zip only implies gets no entry, so that a copy has the same entries.
      if (!('isImplied' in metadata && metadata.isImplied)) yield { ...entry, name: `${entry.name}/` };
    } else if (metadata.symlinkTarget) {
      yield { ...entry, mode: TYPE_SYMLINK | 0o777, data: String(metadata.symlinkTarget) };
    } else if (metadata.isRegularFile) {
      const data = await content;
      if (data) yield { ...entry, data, size: data.length };
      else if (data !== null) yield* largeFile(fileSystem, path, entry);
    }
  }
}

function attributesOf({ lastModifiedAtMillis, mode }: FileMetadata): Pick<ZipEntry, 'lastModified' | 'mode'> {
  return { lastModified: lastModifiedAtMillis ?? undefined, mode: mode ?? undefined };
}

/** Starts to read small files before their turn, so that the round trips to a store overlap. */
async function* readingAhead(fileSystem: FileSystem, tree: AsyncIterable<TreeEntry>): AsyncGenerator<Upcoming> {
  const isSmall = ({ metadata }: TreeEntry): boolean => metadata.isRegularFile && metadata.size! <= SMALL_FILE_SIZE;
  const weigh = (entry: TreeEntry): number =>
    Math.max(isSmall(entry) ? entry.metadata.size! : 0, AHEAD_BYTE_COUNT / AHEAD_COUNT);
  const queue: Upcoming[] = [];
  let weight = 0;
  try {
    for await (const entry of tree) {
      queue.push({ ...entry, content: isSmall(entry) ? handled(readIfSmall(fileSystem, entry.path)) : undefined });
      weight += weigh(entry);
      if (weight < AHEAD_BYTE_COUNT) continue;
      // Half at a time, since reads that start together can share a transaction.
      for (; weight > AHEAD_BYTE_COUNT / 2; weight -= weigh(queue.shift()!)) yield queue[0];
    }
    for (; queue.length > 0; queue.shift()) yield queue[0];
  } finally {
    // Each read closes its own file.
    await Promise.allSettled(queue.map(({ content }) => content));
  }
}

async function openOrNull(fileSystem: FileSystem, path: Path): Promise<FileHandle | null> {
  try {
    return await fileSystem.openReadOnly(path);
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return null;
    throw error;
  }
}

async function readIfSmall(fileSystem: FileSystem, path: Path): Promise<EarlyContent> {
  const handle = await openOrNull(fileSystem, path);
  if (!handle) return null;
  try {
    const size = await handle.size();
    if (size > SMALL_FILE_SIZE) return undefined;
    const bytes = new Uint8Array(size);
    if ((await handle.read(0, bytes)) < size) throw new FileSystemError('CHANGED', path);
    return bytes;
  } finally {
    await quietly(() => handle.close());
  }
}

/** Holds the file open for the entry's turn alone, so that an entry that nobody reads leaks nothing. */
async function* largeFile(fileSystem: FileSystem, path: Path, entry: ZipEntry): AsyncGenerator<ZipEntry> {
  const handle = await openOrNull(fileSystem, path);
  if (!handle) return;
  let isHeld = true;
  try {
    const size = await handle.size();
    const data = async (sink: BufferedSink): Promise<void> => {
      if (isHeld) return copy(handle, path, size, sink);
      // The caller has collected the entries, and reads this one after its turn.
      const reopened = await fileSystem.openReadOnly(path);
      try {
        if ((await reopened.size()) !== size) throw new FileSystemError('CHANGED', path);
        await copy(reopened, path, size, sink);
      } finally {
        await quietly(() => reopened.close());
      }
    };
    yield { ...entry, size, data };
  } finally {
    isHeld = false;
    await quietly(() => handle.close());
  }
}

async function copy(handle: FileHandle, path: Path, size: number, sink: BufferedSink): Promise<void> {
  const source = handle.source();
  try {
    for (let remaining = size; remaining > 0;) {
      if (await source.exhausted()) throw new FileSystemError('CHANGED', path);
      const byteCount = Math.min(source.buffer.size, remaining);
      remaining -= byteCount;
      await sink.write(source.buffer, byteCount);
    }
  } finally {
    await quietly(() => source.close());
  }
}
