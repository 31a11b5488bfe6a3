import { wrongType } from '../arguments.js';
import { type Awaitable, Closeable } from '../closeable.js';
import type { BufferedSink } from '../io/buffered-sink.js';
import type { BufferedSource } from '../io/buffered-source.js';
import type { WaitOptions } from '../io/cancellation.js';
import { checkContent, type Content, writeContent } from '../io/content.js';
import { cancelInput } from '../io/input.js';
import { quietly } from '../io/promises.js';
import { FileSystemError, hasCode } from './errors.js';
import type { FileHandle } from './file-handle.js';
import type { FileMetadata } from './metadata.js';
import type { AppendOptions, CreateOptions, ExistOptions, ListOptions } from './options.js';
import type { OpenOptions, SinkOptions, WriteOptions } from './options.js';
import { type Path, toPath } from './path.js';
import { createDirectories, deleteRecursively, listRecursively } from './trees.js';

/**
 * Files, directories and symbolic links. A back end implements the abstract methods, which are the primitives; all the
 * others are made of those. Links are followed in every name of a path but the last, and there too unless a method says not.
 */
export abstract class FileSystem extends Closeable {
  /** The absolute path, free of links and `..`, of something that exists. */
  abstract canonicalize(path: string | Path): Promise<Path>;

  /** What is at `path`, or null if nothing is. A link is described, not followed. */
  abstract metadataOrNull(path: string | Path): Promise<FileMetadata | null>;

  /** The directory's children, sorted. They start with `directory`, so they are relative if it is. */
  abstract list(directory: string | Path): Promise<Path[]>;

  /** A source of the file's bytes. A skip on it seeks. */
  abstract source(path: string | Path, options?: WaitOptions): Promise<BufferedSource>;

  /** A sink that replaces the file's content, or creates the file. */
  abstract sink(path: string | Path, options?: SinkOptions): Promise<BufferedSink>;

  /** A sink that adds to the end of the file, or creates it. */
  abstract appendingSink(path: string | Path, options?: AppendOptions): Promise<BufferedSink>;

  /** A handle that reads at any offset. */
  abstract openReadOnly(path: string | Path): Promise<FileHandle>;

  /** A handle that reads and writes at any offset. It creates a missing file, and keeps the content of any other. */
  abstract openReadWrite(path: string | Path, options?: OpenOptions): Promise<FileHandle>;

  /** Creates a directory in one that exists. One that is there already is left as it is. */
  abstract createDirectory(directory: string | Path, options?: CreateOptions): Promise<void>;

  /** Renames in one step, and replaces a file at `target`. A link is moved, not followed. */
  abstract atomicMove(source: string | Path, target: string | Path): Promise<void>;

  /** Deletes a file, a link or an empty directory. */
  abstract delete(path: string | Path, options?: ExistOptions): Promise<void>;

  /** Creates a link at `path` that leads to `target`, which need not exist. A relative one starts at the link's directory. */
  abstract createSymlink(path: string | Path, target: string | Path): Promise<void>;

  /** Releases what the file system holds. */
  async close(): Promise<void> {}

  /** What is at `path`. A link is described, not followed. */
  async metadata(path: string | Path): Promise<FileMetadata> {
    const metadata = await this.metadataOrNull(path);
    if (!metadata) throw new FileSystemError('NOT_FOUND', path);
    return metadata;
  }

  /** Whether anything is at `path`. A link counts, wherever it leads. */
  async exists(path: string | Path): Promise<boolean> {
    return (await this.metadataOrNull(path)) !== null;
  }

  /** As `list`, but null if `directory` is missing or is not a directory. */
  async listOrNull(directory: string | Path): Promise<Path[] | null> {
    try {
      return await this.list(directory);
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY')) return null;
      throw error;
    }
  }

  /** All that lies under `directory`, lazily, and each directory before its children. */
  listRecursively(directory: string | Path, options?: ListOptions): AsyncIterableIterator<Path> {
    return listRecursively(this, directory, options);
  }

  /** Gives the file's source to `reader`, closes it afterwards, and gives what `reader` gave. */
  async read<T>(
    path: string | Path,
    reader: (source: BufferedSource) => Awaitable<T>,
    options?: WaitOptions,
  ): Promise<T> {
    if (typeof reader !== 'function') throw wrongType('reader', 'a function', reader);
    const source = await this.source(path, options);
    let result: T;
    try {
      result = await reader(source);
    } catch (error) {
      await quietly(() => source.close(error));
      throw error;
    }
    await source.close();
    return result;
  }

  /**
   * Replaces or creates the file, all or nothing. `data` is read to its end and closed; a function's file is complete when
   * its promise resolves. A `Response` that is not `ok` is a failure, not content.
   */
  async write(path: string | Path, data: Content, { mustCreate, ...waitOptions }: WriteOptions = {}): Promise<void> {
    let sink: BufferedSink | undefined;
    try {
      checkContent(data);
      waitOptions.signal?.throwIfAborted();
      const file = await this.sink(path, { mustCreate, atomic: true });
      await writeContent(data, (sink = file), waitOptions);
      // Past this point the file may be committed, so the outcome is waited for, whatever the signal does.
      await file.close();
    } catch (error) {
      cancelInput(data, error);
      await quietly(() => sink?.abort(error));
      throw error;
    }
  }

  /** Copies a file's content, all or nothing. */
  async copy(source: string | Path, target: string | Path, options?: WriteOptions): Promise<void> {
    const [from, to] = [toPath(source), toPath(target)];
    // The source is closed before the target is replaced, which some systems require when the two are one file.
    const content = await this.source(from);
    try {
      await this.write(to, content, options);
    } finally {
      await quietly(() => content.close());
    }
  }

  /** Creates a directory, and those above it that are missing. */
  async createDirectories(directory: string | Path, options?: CreateOptions): Promise<void> {
    await createDirectories(this, toPath(directory), options);
  }

  /** Deletes `path` and all under it. A link is removed, and its target left alone. `.` and `..` are refused. */
  async deleteRecursively(path: string | Path, options?: ExistOptions): Promise<void> {
    await deleteRecursively(this, toPath(path), options);
  }
}
