import { wrongType } from '../arguments.js';
import type { Awaitable } from '../closeable.js';
import type { BufferedSink } from '../io/buffered-sink.js';
import type { BufferedSource } from '../io/buffered-source.js';
import type { WaitOptions } from '../io/cancellation.js';
import type { FileHandle } from './file-handle.js';
import { FileSystem } from './file-system.js';
import type { FileMetadata } from './metadata.js';
import type { AppendOptions, CreateOptions, ExistOptions, OpenOptions, SinkOptions } from './options.js';
import { type Path, toPath } from './path.js';

/** Gives `delegate`, or throws if it is not a file system. */
export function checkDelegate(delegate: FileSystem): FileSystem {
  if (typeof delegate?.metadataOrNull !== 'function') throw wrongType('delegate', 'a FileSystem', delegate);
  return delegate;
}

/**
 * A file system that passes the primitive operations on to another. Extend it, and override what you want to watch or
 * change. `write`, `copy` and the others are made of this one's primitives, so a subclass sees all their traffic.
 */
export class ForwardingFileSystem extends FileSystem {
  /** The file system that calls go to. */
  readonly delegate: FileSystem;

  constructor(delegate: FileSystem) {
    super();
    this.delegate = checkDelegate(delegate);
  }

  /* eslint-disable @typescript-eslint/no-unused-vars -- the names are for subclasses */

  /** Gives the path that the delegate gets for the parameter of a primitive. Throw to refuse the call. */
  onPathParameter(path: Path, functionName: string, parameterName: string): Awaitable<Path> {
    return path;
  }

  /** Gives the path that the caller gets for one from `canonicalize`, `list` or, as a link's target, `metadataOrNull`. */
  onPathResult(path: Path, functionName: string): Awaitable<Path> {
    return path;
  }

  /* eslint-enable @typescript-eslint/no-unused-vars */

  async canonicalize(path: string | Path): Promise<Path> {
    const result = await this.delegate.canonicalize(await this.#map(path, 'canonicalize'));
    return this.onPathResult(result, 'canonicalize');
  }

  async metadataOrNull(path: string | Path): Promise<FileMetadata | null> {
    const metadata = await this.delegate.metadataOrNull(await this.#map(path, 'metadataOrNull'));
    if (!metadata?.symlinkTarget) return metadata;
    return { ...metadata, symlinkTarget: await this.onPathResult(metadata.symlinkTarget, 'metadataOrNull') };
  }

  async list(directory: string | Path): Promise<Path[]> {
    const children: Path[] = [];
    for (const child of await this.delegate.list(await this.#map(directory, 'list', 'directory')))
      children.push(await this.onPathResult(child, 'list'));
    // New names may have a new order.
    return children.sort((first, second) => first.compareTo(second));
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    return this.delegate.source(await this.#map(path, 'source'), options);
  }

  async sink(path: string | Path, options?: SinkOptions): Promise<BufferedSink> {
    return this.delegate.sink(await this.#map(path, 'sink'), options);
  }

  async appendingSink(path: string | Path, options?: AppendOptions): Promise<BufferedSink> {
    return this.delegate.appendingSink(await this.#map(path, 'appendingSink'), options);
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    return this.delegate.openReadOnly(await this.#map(path, 'openReadOnly'));
  }

  async openReadWrite(path: string | Path, options?: OpenOptions): Promise<FileHandle> {
    return this.delegate.openReadWrite(await this.#map(path, 'openReadWrite'), options);
  }

  async createDirectory(directory: string | Path, options?: CreateOptions): Promise<void> {
    await this.delegate.createDirectory(await this.#map(directory, 'createDirectory', 'directory'), options);
  }

  async atomicMove(source: string | Path, target: string | Path): Promise<void> {
    const from = await this.#map(source, 'atomicMove', 'source');
    await this.delegate.atomicMove(from, await this.#map(target, 'atomicMove', 'target'));
  }

  async delete(path: string | Path, options?: ExistOptions): Promise<void> {
    await this.delegate.delete(await this.#map(path, 'delete'), options);
  }

  async createSymlink(path: string | Path, target: string | Path): Promise<void> {
    const link = await this.#map(path, 'createSymlink');
    await this.delegate.createSymlink(link, await this.#map(target, 'createSymlink', 'target'));
  }

  /** Closes the delegate. */
  override async close(): Promise<void> {
    await this.delegate.close();
  }

  #map(path: string | Path, functionName: string, parameterName = 'path'): Awaitable<Path> {
    return this.onPathParameter(toPath(path), functionName, parameterName);
  }
}
