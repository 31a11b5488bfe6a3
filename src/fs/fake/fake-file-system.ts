import { describe } from '../../arguments.js';
import { InvalidStateError, UnsupportedError } from '../../errors.js';
import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import type { Content } from '../../io/content.js';
import { bytesIn } from '../../io/input.js';
import { handled, quietly } from '../../io/promises.js';
import { FileSystemError, hasCode } from '../errors.js';
import { type FileHandle, sourceOf } from '../file-handle.js';
import { FileSystem } from '../file-system.js';
import type { FileMetadata } from '../metadata.js';
import {
  type AppendOptions,
  checkOpenOptions,
  checkStreamOptions,
  type CreateOptions,
  type ExistOptions,
} from '../options.js';
import type { OpenOptions, SinkOptions, WriteOptions } from '../options.js';
import { childrenOf, Path, toPath } from '../path.js';
import { join, sizeOf } from './content.js';
import { BATCH_SIZE, GatheringSink } from './gathering-sink.js';
import { deleteDatabase, IndexedDbStore } from './indexeddb-store.js';
import { pathOf } from './locate.js';
import { MemoryStore } from './memory-store.js';
import { create, move, remove } from './names.js';
import { FakeFileHandle, OpenFile, SequentialHandle } from './open-file.js';
import { type FakeFileSystemOptions, toSettings } from './options.js';
import { openReplacement, publish } from './replacement.js';
import type { Entry } from './schema.js';
import type { Store } from './store.js';
import { Volume } from './volume.js';

/**
 * A file system in memory or, from `FakeFileSystem.open`, in IndexedDB. An operation that has resolved is committed.
 *
 * @example
 * const files = await FakeFileSystem.open('documents');
 * await files.write('/note.txt', 'Hello');
 */
export class FakeFileSystem extends FileSystem {
  /** How `open` hands its store to the constructor, whose signature is public. */
  static #nextStore: Store | undefined;
  readonly #volume: Volume;
  readonly #ready: Promise<unknown>;

  /** An empty file system in memory. */
  constructor(options?: FakeFileSystemOptions) {
    super();
    const store = FakeFileSystem.#nextStore ?? new MemoryStore();
    FakeFileSystem.#nextStore = undefined;
    this.#volume = new Volume(store, toSettings(options));
    this.#ready = handled(createWorkingDirectory(this.#volume));
  }

  /** The file system in the IndexedDB database `name`, which is created if it is missing. */
  static async open(name: string, options?: FakeFileSystemOptions): Promise<FakeFileSystem> {
    const settings = toSettings(options);
    FakeFileSystem.#nextStore = await IndexedDbStore.open(name, settings.durability);
    const fileSystem = new FakeFileSystem(settings);
    try {
      await fileSystem.#ready;
    } catch (error) {
      await quietly(() => fileSystem.close());
      throw error;
    }
    void fileSystem.#volume.sweep();
    return fileSystem;
  }

  /** Deletes the IndexedDB database `name`. File systems that have it open, in any tab, are closed. */
  static deleteDatabase(name: string): Promise<void> {
    return deleteDatabase(name);
  }

  /** The canonical path, as it was then, of each opening that is not yet closed. The oldest is first. */
  get openPaths(): Path[] {
    return [...this.#volume.claims].map(({ place }) => pathOf(place));
  }

  /** Throws if a source, a sink or a handle is still open, and says where each was opened. */
  checkNoOpenFiles(): void {
    const claims = [...this.#volume.claims];
    if (claims.length === 0) return;
    const leaks = claims.map(({ place, origin }) => `${describe(String(pathOf(place)))}: ${origin.stack}`);
    throw new InvalidStateError(`These files are still open:\n${leaks.join('\n')}`, { cause: claims[0].origin });
  }

  /** Every file, directory and link but the root, sorted. */
  async allPaths(): Promise<Path[]> {
    const paths: Path[] = [];
    for await (const path of this.listRecursively('/')) paths.push(path);
    return paths.sort((a, b) => a.compareTo(b));
  }

  async canonicalize(path: string | Path): Promise<Path> {
    return this.#volume.at(toPath(path), { followsLastLink: true }, (place) => {
      if (!place.entry) throw new FileSystemError('NOT_FOUND', path);
      return pathOf(place);
    });
  }

  async metadataOrNull(path: string | Path): Promise<FileMetadata | null> {
    try {
      return await this.#volume.at(toPath(path), {}, ({ entry }) => (entry ? metadataOf(entry) : null));
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY')) return null;
      throw error;
    }
  }

  async list(directory: string | Path): Promise<Path[]> {
    const path = toPath(directory);
    const names = await this.#volume.at(path, { followsLastLink: true }, ({ entry }, transaction) => {
      if (entry?.kind !== 'directory') throw new FileSystemError(entry ? 'NOT_A_DIRECTORY' : 'NOT_FOUND', path);
      return transaction.names(entry.id);
    });
    return childrenOf(path, names);
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    checkStreamOptions(options);
    return sourceOf(new SequentialHandle(await OpenFile.open(this.#volume, toPath(path), { writes: false })), options);
  }

  async sink(path: string | Path, { atomic, mustCreate = false, ...options }: SinkOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    if (atomic)
      return toSink(new GatheringSink(await openReplacement(this.#volume, toPath(path), mustCreate)), options);
    const file = await OpenFile.open(this.#volume, toPath(path), { writes: true, truncates: true, mustCreate });
    let size = 0;
    const write = (pieces: Uint8Array[]): Promise<void> => {
      const start = size;
      size += sizeOf(pieces);
      return file.write(start, join(pieces));
    };
    return toSink(new GatheringSink({ write, close: () => file.close() }), options);
  }

  async appendingSink(path: string | Path, { mustExist, ...options }: AppendOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    const file = await OpenFile.open(this.#volume, toPath(path), { writes: true, mustExist });
    return toSink(
      new GatheringSink({ write: (pieces) => file.write('end', join(pieces)), close: () => file.close() }),
      options,
    );
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    return new FakeFileHandle(await OpenFile.open(this.#volume, toPath(path), { writes: false }), false);
  }

  async openReadWrite(path: string | Path, { mustCreate, mustExist }: OpenOptions = {}): Promise<FileHandle> {
    checkOpenOptions({ mustCreate, mustExist });
    const file = await OpenFile.open(this.#volume, toPath(path), { writes: true, mustCreate, mustExist });
    return new FakeFileHandle(file, true);
  }

  override async write(path: string | Path, data: Content, options: WriteOptions = {}): Promise<void> {
    const { mustCreate = false, signal, timeoutMillis, deadlineAtMillis } = options;
    // Small content that is all in hand, and that nothing can cancel, needs no sink: it is one operation.
    const bytes = (signal ?? timeoutMillis ?? deadlineAtMillis) === undefined && copyIfSmall(data);
    return bytes ? publish(this.#volume, toPath(path), mustCreate, [bytes]) : super.write(path, data, options);
  }

  async createDirectory(directory: string | Path, { mustCreate = false }: CreateOptions = {}): Promise<void> {
    await create(this.#volume, toPath(directory), mustCreate);
  }

  async atomicMove(source: string | Path, target: string | Path): Promise<void> {
    await move(this.#volume, toPath(source), toPath(target));
  }

  async delete(path: string | Path, { mustExist = false }: ExistOptions = {}): Promise<void> {
    await remove(this.#volume, toPath(path), mustExist);
  }

  async createSymlink(path: string | Path, target: string | Path): Promise<void> {
    const [link, destination] = [toPath(path), toPath(target)];
    if (this.#volume.settings.behavior === 'windows') {
      throw new UnsupportedError(`${describe(String(link))}: the behavior 'windows' has no symbolic links`);
    }
    await create(this.#volume, link, true, destination);
  }

  /** Finishes the transactions that wait, and lets go of the store. Later calls, on open files too, fail with `CLOSED`. */
  override close(): Promise<void> {
    return this.#volume.close();
  }
}

function copyIfSmall(data: Content): Uint8Array | undefined {
  if (typeof data === 'string' && data.length <= BATCH_SIZE / 3) return new TextEncoder().encode(data);
  const bytes = bytesIn(data);
  return bytes && bytes.length <= BATCH_SIZE ? new Uint8Array(bytes) : undefined;
}

/** All of it is queued at once, so it comes before any call of the user's. */
function createWorkingDirectory(volume: Volume): Promise<unknown> {
  const { segments } = volume.settings.workingDirectory;
  return Promise.all(
    segments.map((_, index) =>
      create(volume, new Path(segments.slice(0, index + 1), true), false).catch((error: unknown) => {
        // A link may stand for a directory.
        if (!hasCode(error, 'ALREADY_EXISTS')) throw error;
      }),
    ),
  );
}

function metadataOf(entry: Entry): FileMetadata {
  return {
    isRegularFile: entry.kind === 'file',
    isDirectory: entry.kind === 'directory',
    symlinkTarget: entry.kind === 'symlink' ? toPath(entry.target) : null,
    size: entry.kind === 'file' ? entry.size : null,
    createdAtMillis: entry.createdAtMillis,
    lastModifiedAtMillis: entry.lastModifiedAtMillis,
    lastAccessedAtMillis: null,
    mode: null,
  };
}
