import { checkChunkSize, ChunkCipher, HEADER_SIZE } from '../../crypto/gcm/chunk-cipher.js';
import { type CheckedKey, checkKey, type EncryptionKey } from '../../crypto/gcm/keys.js';
import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import { ignore, quietly } from '../../io/promises.js';
import { hasCode, MAXIMUM_LINK_COUNT } from '../errors.js';
import type { FileHandle } from '../file-handle.js';
import { FileSystem } from '../file-system.js';
import { checkDelegate } from '../forwarding-file-system.js';
import type { FileMetadata } from '../metadata.js';
import {
  type AppendOptions,
  checkStreamOptions,
  type CreateOptions,
  type ExistOptions,
  type ListOptions,
  type OpenOptions,
  type SinkOptions,
} from '../options.js';
import { type Path, toPath } from '../path.js';
import { EncryptedFile, type Opening, withoutReplacement } from './encrypted-file.js';
import { EncryptedHandle } from './encrypted-handle.js';
import { EncryptedSource } from './encrypted-source.js';
import { InPlaceSink, WholeFileSink } from './encrypting-sinks.js';
import { withLock } from './locks.js';
import { readStored } from './stored-chunks.js';

/** The options of an `EncryptingFileSystem`. */
export interface EncryptingFileSystemOptions {
  /** The secret. One key serves any number of files. */
  key: EncryptionKey;
  /** How many bytes of a new file are verified together: a power of two from 1 KiB to 16 MiB. The default is 64 KiB. */
  chunkSize?: number;
}

/**
 * Encrypts the content of every file in another file system, in the format that `decryptSource` reads. Names, sizes,
 * times and link targets are not hidden.
 */
export class EncryptingFileSystem extends FileSystem {
  /** The file system that holds the encrypted files. */
  readonly delegate: FileSystem;
  readonly #key: CheckedKey;
  readonly #chunkSize: number;
  /** How many of its kind lie below. Each layer has its own locks, since it holds them while it calls the next. */
  readonly #layer: number = 0;

  constructor(delegate: FileSystem, options: EncryptingFileSystemOptions | EncryptionKey) {
    super();
    this.delegate = checkDelegate(delegate);
    const { key, chunkSize } = ('key' in Object(options) ? options : { key: options }) as EncryptingFileSystemOptions;
    this.#key = checkKey(key);
    this.#chunkSize = checkChunkSize(chunkSize);
    for (let below: unknown = delegate; below; below = (below as { delegate?: unknown }).delegate)
      if (below instanceof EncryptingFileSystem) this.#layer++;
  }

  /** A file's `size` is its plain size, going by the header alone. It is null if this key does not open the file. */
  async metadataOrNull(path: string | Path): Promise<FileMetadata | null> {
    const metadata = await this.delegate.metadataOrNull(path);
    if (!metadata?.isRegularFile || metadata.size === 0) return metadata;
    try {
      const size = await this.#plainSize(path).catch((error: unknown) => {
        // It may have met a change in progress.
        if (!hasCode(error, 'CORRUPT', 'CHANGED')) throw error;
        return this.#opening(toPath(path)).withNameLock(() => this.#plainSize(path));
      });
      return { ...metadata, size };
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND')) return null;
      if (!hasCode(error, 'CORRUPT', 'WRONG_KEY', 'UNSUPPORTED', 'BUSY', 'CHANGED', 'PERMISSION_DENIED')) throw error;
      return { ...metadata, size: null };
    }
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    checkStreamOptions(options);
    return toSource(new EncryptedSource(await this.#forReading(path), toPath(path)), options);
  }

  async sink(path: string | Path, { atomic, mustCreate, ...options }: SinkOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    if (!atomic) return toSink(new InPlaceSink(await this.#forWriting(path, { mustCreate }, true), 0), options);
    const cipher = await ChunkCipher.create(this.#key, this.#chunkSize);
    const opening = this.#opening(toPath(path));
    return toSink(new WholeFileSink(await this.delegate.sink(path, { atomic, mustCreate }), cipher, opening), options);
  }

  async appendingSink(path: string | Path, { mustExist, ...options }: AppendOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    return toSink(new InPlaceSink(await this.#forWriting(path, { mustExist })), options);
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    return new EncryptedHandle(await this.#forReading(path));
  }

  async openReadWrite(path: string | Path, options?: OpenOptions): Promise<FileHandle> {
    return new EncryptedHandle(await this.#forWriting(path, options));
  }

  canonicalize(path: string | Path): Promise<Path> {
    return this.delegate.canonicalize(path);
  }

  list(directory: string | Path): Promise<Path[]> {
    return this.delegate.list(directory);
  }

  createDirectory(directory: string | Path, options?: CreateOptions): Promise<void> {
    return this.delegate.createDirectory(directory, options);
  }

  async atomicMove(source: string | Path, target: string | Path): Promise<void> {
    await withoutReplacement(this.#opening(toPath(target)), () => this.delegate.atomicMove(source, target));
  }

  delete(path: string | Path, options?: ExistOptions): Promise<void> {
    return this.delegate.delete(path, options);
  }

  createSymlink(path: string | Path, target: string | Path): Promise<void> {
    return this.delegate.createSymlink(path, target);
  }

  /** Closes the delegate. */
  override close(): Promise<void> {
    return this.delegate.close();
  }

  // The next three need no sizes, so they open no files.

  override exists(path: string | Path): Promise<boolean> {
    return this.delegate.exists(path);
  }

  override listRecursively(directory: string | Path, options?: ListOptions): AsyncIterableIterator<Path> {
    return this.delegate.listRecursively(directory, options);
  }

  override deleteRecursively(path: string | Path, options?: ExistOptions): Promise<void> {
    return this.delegate.deleteRecursively(path, options);
  }

  async #plainSize(path: string | Path): Promise<number> {
    const handle = await this.delegate.openReadOnly(path);
    try {
      const cipher = await ChunkCipher.parse(this.#key, await readStored(handle, 0, HEADER_SIZE));
      return cipher.plainSizeOf(await handle.size());
    } finally {
      await quietly(() => handle.close());
    }
  }

  #forReading(path: string | Path): Promise<EncryptedFile> {
    return EncryptedFile.forReading(this.#opening(toPath(path)), () => this.delegate.openReadOnly(path));
  }

  #forWriting(path: string | Path, options: OpenOptions | undefined, emptied?: boolean): Promise<EncryptedFile> {
    const open = (): Promise<FileHandle> => this.delegate.openReadWrite(path, options);
    return EncryptedFile.forWriting(this.#opening(toPath(path)), open, emptied);
  }

  #opening(path: Path): Opening {
    return {
      key: this.#key,
      chunkSize: this.#chunkSize,
      withNameLock: async (task) => withLock(`name:${this.#layer}:${await this.#finalName(path)}`, task),
    };
  }

  /** The one name that all paths to a file share, whether or not it exists yet. Some disks ignore case and form. */
  async #finalName(path: Path): Promise<string> {
    for (let linkCount = 0; linkCount < MAXIMUM_LINK_COUNT; linkCount++) {
      // A path that is at fault is for the operation itself to report.
      const target = (await this.delegate.metadataOrNull(path).catch(ignore))?.symlinkTarget;
      if (!target) break;
      path = path.parent!.resolve(target);
    }
    return path.name.normalize().toLowerCase();
  }
}
