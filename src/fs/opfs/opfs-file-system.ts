import { wrongType } from '../../arguments.js';
import { messageOf, UnsupportedError } from '../../errors.js';
import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import type { FileSystemDirectoryHandle } from '../../platform-types.js';
import { FileSystemError, hasCode } from '../errors.js';
import { type FileHandle, sourceOf } from '../file-handle.js';
import { FileSystem } from '../file-system.js';
import type { FileMetadata } from '../metadata.js';
import type { AppendOptions, CreateOptions, ExistOptions, OpenOptions, SinkOptions } from '../options.js';
import { checkOpenOptions, checkStreamOptions } from '../options.js';
import { childrenOf, type Path, toPath } from '../path.js';
import { openAtomicSink } from './atomic-sink.js';
import { onPath, unsupported } from './errors.js';
import { appendingSinkOf, Editor, EditorHandle, SnapshotHandle } from './open-file.js';
import { entryAt, entryOrNull, fileOrNull, type Place, Volume } from './volume.js';

/** How to open an `OpfsFileSystem`. */
export interface OpfsFileSystemOptions {
  /** The directory that is `/`. The default is the root of the origin's private file system. */
  root?: FileSystemDirectoryHandle;
}

/** The browser's origin private file system, in a page or a worker. A relative path starts at the root. */
export class OpfsFileSystem extends FileSystem {
  readonly #volume: Volume;

  private constructor(volume: Volume) {
    super();
    this.#volume = volume;
  }

  /** Rejects with `UnsupportedError` where the browser has no such storage, or withholds it. */
  static async open({ root }: OpfsFileSystemOptions = {}): Promise<OpfsFileSystem> {
    if (root !== undefined && root?.kind !== 'directory') throw wrongType('root', 'a FileSystemDirectoryHandle', root);
    const { navigator, FileSystemFileHandle } = globalThis;
    if (!navigator?.storage?.getDirectory || !navigator.locks || !FileSystemFileHandle?.prototype.createWritable) {
      throw new UnsupportedError('OpfsFileSystem needs a secure context with a writable OPFS and Web Locks');
    }
    const originRoot = await navigator.storage.getDirectory().catch((cause) => {
      throw new UnsupportedError(`The browser withholds its private file system: ${messageOf(cause)}`, { cause });
    });
    const top = root ?? originRoot;
    const volume = new Volume(top, (await onPath(toPath('/'), () => originRoot.resolve(top))) ?? [top.name]);
    await volume.sweep();
    return new OpfsFileSystem(volume);
  }

  async canonicalize(path: string | Path): Promise<Path> {
    const place = await this.#locate(path);
    await entryAt(place);
    return place.canonical;
  }

  async metadataOrNull(path: string | Path): Promise<FileMetadata | null> {
    try {
      const place = await this.#locate(path);
      const entry = await entryAt(place);
      const file = entry.kind === 'file' ? await this.#volume.locked([place], () => entry.getFile()) : null;
      return {
        isRegularFile: file !== null,
        isDirectory: file === null,
        symlinkTarget: null,
        size: file?.size ?? null,
        createdAtMillis: null,
        lastModifiedAtMillis: file?.lastModified ?? null,
        lastAccessedAtMillis: null,
        mode: null,
      };
    } catch (error) {
      if (isMissing(error)) return null;
      throw error;
    }
  }

  async list(directory: string | Path): Promise<Path[]> {
    const place = await this.#locate(directory);
    const entry = await entryAt(place);
    if (entry.kind === 'file') throw new FileSystemError('NOT_A_DIRECTORY', place.path);
    return childrenOf(place.path, await onPath(place.path, () => this.#volume.names(entry, place)));
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    checkStreamOptions(options);
    return sourceOf(await this.openReadOnly(path), options);
  }

  async sink(path: string | Path, options: SinkOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    const { atomic, mustCreate = false } = options;
    if (atomic) return toSink(await openAtomicSink(this.#volume, await this.#locate(path), mustCreate), options);
    return toSink(appendingSinkOf(await this.#edit(path, { mustCreate }, true)), options);
  }

  async appendingSink(path: string | Path, options: AppendOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    return toSink(appendingSinkOf(await this.#edit(path, { mustExist: options.mustExist })), options);
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    const place = await this.#locate(path);
    return this.#volume.locked([place], async () => {
      const entry = await fileOrNull(place);
      if (!entry) throw new FileSystemError('NOT_FOUND', place.path);
      return new SnapshotHandle(await entry.getFile(), place.path, await this.#volume.watch(place));
    });
  }

  async openReadWrite(path: string | Path, options: OpenOptions = {}): Promise<FileHandle> {
    checkOpenOptions(options);
    return new EditorHandle(await this.#edit(path, options));
  }

  async createDirectory(directory: string | Path, { mustCreate }: CreateOptions = {}): Promise<void> {
    const place = await this.#locate(directory);
    await this.#volume.locked([place], async () => {
      const entry = await entryOrNull(place);
      if (!entry) await place.parent.getDirectoryHandle(place.canonical.name, { create: true });
      else if (mustCreate || entry.kind === 'file') throw new FileSystemError('ALREADY_EXISTS', place.path);
    });
  }

  async atomicMove(source: string | Path, target: string | Path): Promise<void> {
    const [from, to] = [await this.#locate(source), await this.#locate(target)];
    await this.#volume.locked([from, to], async () => {
      const entry = await entryAt(from);
      for (const { path } of [from, to]) if (!path.parent) throw new FileSystemError('INVALID_PATH', path);
      if (from.canonical.equals(to.canonical)) return;
      if (to.canonical.startsWith(from.canonical)) throw new FileSystemError('INVALID_PATH', to.path);
      const old = await entryOrNull(to);
      if (old && old.kind !== entry.kind) {
        throw new FileSystemError(old.kind === 'file' ? 'NOT_A_DIRECTORY' : 'IS_A_DIRECTORY', to.path);
      }
      await onPath(to.path, () => this.#volume.move(entry, to), { InvalidModificationError: 'NOT_EMPTY' });
    });
  }

  async delete(path: string | Path, { mustExist }: ExistOptions = {}): Promise<void> {
    try {
      const place = await this.#locate(path);
      if (!place.path.parent) throw new FileSystemError('INVALID_PATH', place.path);
      const remove = (): Promise<void> => place.parent.removeEntry(place.canonical.name);
      await this.#volume.locked([place], () => onPath(place.path, remove, { InvalidModificationError: 'NOT_EMPTY' }));
    } catch (error) {
      if (mustExist || !isMissing(error)) throw error;
    }
  }

  async createSymlink(path: string | Path, target: string | Path): Promise<void> {
    throw unsupported(toPath(path), `it cannot lead to ${toPath(target)}, since OPFS has no symbolic links`);
  }

  #locate(path: string | Path): Promise<Place> {
    return this.#volume.locate(toPath(path));
  }

  async #edit(path: string | Path, { mustCreate, mustExist }: OpenOptions, empties = false): Promise<Editor> {
    const place = await this.#locate(path);
    return this.#volume.locked([place], async () => {
      const old = await fileOrNull(place, mustCreate);
      if (!old && mustExist) throw new FileSystemError('NOT_FOUND', place.path);
      if (old && empties) await (await old.createWritable()).close();
      const entry = old ?? (await place.parent.getFileHandle(place.canonical.name, { create: true }));
      return new Editor(this.#volume, place, entry);
    });
  }
}

function isMissing(error: unknown): boolean {
  return hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY');
}
