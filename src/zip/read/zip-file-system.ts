import { describe, wrongType } from '../../arguments.js';
import type { Awaitable } from '../../closeable.js';
import { ClosedError, UnsupportedError } from '../../errors.js';
import { FileSystemError, hasCode, MAXIMUM_LINK_COUNT } from '../../fs/errors.js';
import type { FileHandle } from '../../fs/file-handle.js';
import { FileSystem } from '../../fs/file-system.js';
import type { FileMetadata } from '../../fs/metadata.js';
import { checkStreamOptions, type ListOptions } from '../../fs/options.js';
import { childrenOf, Path, toPath } from '../../fs/path.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import { Cancellation, type WaitOptions } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';
import { ignore, isPromise, quietly } from '../../io/promises.js';
import type { ArchiveBytes } from './archive-bytes.js';
import type { Directory } from './directory.js';
import { openHandle } from './entry-handle.js';
import { BufferedEntrySource, openEntry } from './entry-source.js';
import { Entry, type ZipEntryInfo } from './entry.js';
import { decodeZipText } from './text.js';
import { pathOfNode, type TreeNode } from './tree.js';

/** What an archive knows of a file, a directory or a link. */
export interface ZipFileMetadata extends FileMetadata {
  /** The size of a regular file in the archive, in bytes. Null for anything else. */
  readonly compressedSize: number | null;
  /** Empty if there is none. */
  readonly comment: string;
  /** Whether it is a directory that has no entry of its own. */
  readonly isImplied: boolean;
}

/** A zip archive as a read-only file system, rooted at `/`. Get one from `openZip`. */
export class ZipFileSystem extends FileSystem {
  /** The archive's comment. Empty if there is none. */
  readonly comment: string;
  /** Every record of the central directory, in its order, duplicates included. */
  readonly entries: readonly ZipEntryInfo[];
  readonly #archive: ArchiveBytes;
  readonly #directory: Directory;
  readonly #password: string | undefined;
  readonly #linkTargets = new Map<Entry, Path>();
  #isClosed = false;

  /** @internal */
  constructor(archive: ArchiveBytes, directory: Directory, password: string | undefined) {
    super();
    this.#archive = archive;
    this.#directory = directory;
    this.#password = password;
    this.comment = directory.comment;
    // A copy, which the caller may sort.
    this.entries = directory.entries.slice();
  }

  /** A source of the content of one of `entries`, even a hidden one. That of a link is its target. */
  async entrySource(entry: ZipEntryInfo, options?: WaitOptions): Promise<BufferedSource> {
    this.#checkOpen();
    if (!Entry.isOf(this.#directory, entry)) throw wrongType('entry', "one of this archive's entries", entry);
    return this.#open(entry, options);
  }

  async canonicalize(path: string | Path): Promise<Path> {
    return pathOfNode(await this.#locate(path, true));
  }

  override metadata(path: string | Path): Promise<ZipFileMetadata> {
    return super.metadata(path) as Promise<ZipFileMetadata>;
  }

  async metadataOrNull(path: string | Path): Promise<ZipFileMetadata | null> {
    let node: TreeNode;
    try {
      node = await this.#locate(path, false);
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY')) return null;
      throw error;
    }
    const { entry, children } = node;
    const symlinkTarget = entry?.isSymlink ? await this.#targetOf(entry) : null;
    const file = children || symlinkTarget ? undefined : entry;
    return {
      isRegularFile: file !== undefined,
      isDirectory: children !== undefined,
      symlinkTarget,
      size: file?.size ?? null,
      createdAtMillis: entry?.createdAtMillis ?? null,
      lastModifiedAtMillis: entry?.lastModifiedAtMillis ?? null,
      lastAccessedAtMillis: entry?.lastAccessedAtMillis ?? null,
      mode: entry?.mode ?? null,
      compressedSize: file?.compressedSize ?? null,
      comment: entry?.comment ?? '',
      isImplied: !entry,
    };
  }

  async list(directory: string | Path): Promise<Path[]> {
    return childrenOf(toPath(directory), namesIn(await this.#locateDirectory(directory)));
  }

  override listRecursively(directory: string | Path, options?: ListOptions): AsyncIterableIterator<Path> {
    return options?.followSymlinks ? super.listRecursively(directory, options) : this.#walk(directory);
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    const node = this.#locate(path, true);
    return await this.#open(fileOf(isPromise(node) ? await node : node, path), options);
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    return openHandle(this.#archive, fileOf(await this.#locate(path, true), path), this.#password);
  }

  sink(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  appendingSink(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  openReadWrite(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  createDirectory(directory: string | Path): Promise<never> {
    return refuseChange(directory);
  }

  override createDirectories(directory: string | Path): Promise<never> {
    return refuseChange(directory);
  }

  atomicMove(source: string | Path): Promise<never> {
    return refuseChange(source);
  }

  delete(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  override deleteRecursively(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  createSymlink(path: string | Path): Promise<never> {
    return refuseChange(path);
  }

  /** Drops the cache. Sources and handles that are open go on working, and a handle given to `openZip` stays open. */
  override async close(): Promise<void> {
    this.#isClosed = true;
    this.#archive.clear();
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new ClosedError('The zip is closed');
  }

  async #open(entry: Entry, options?: WaitOptions): Promise<BufferedSource> {
    // A loop over many small entries in memory would otherwise never let the event loop turn.
    const turn = pace();
    if (turn) await turn;
    if (!options) return new BufferedEntrySource(await openEntry(this.#archive, entry, this.#password));
    checkStreamOptions(options);
    const job = new Cancellation(ignore);
    const stopLimits = job.limit(options);
    const opening = openEntry(this.#archive, entry, this.#password);
    try {
      return new BufferedEntrySource(await job.race(opening), options);
    } catch (error) {
      void quietly(async () => new BufferedEntrySource(await opening).close());
      throw error;
    } finally {
      stopLimits();
    }
  }

  /** Unlike the general walk, this looks nothing up, and reads no link. */
  async *#walk(directory: string | Path): AsyncGenerator<Path, undefined> {
    const { tree } = this.#directory;
    const levelOf = (node: TreeNode, { segments }: Path): { node: TreeNode; segments: string[]; names: string[] } => ({
      node,
      segments: [...segments, ''],
      names: namesIn(node).sort().reverse(),
    });
    const start = toPath(directory);
    const stack = [levelOf(await this.#locateDirectory(start), start)];
    for (let level; (level = stack.at(-1));) {
      const name = level.names.pop();
      if (name === undefined) {
        stack.pop();
        continue;
      }
      const segments = level.segments.slice();
      segments[segments.length - 1] = name;
      const path = new Path(segments, start.isAbsolute);
      yield path;
      const node = tree.child(level.node, name)!;
      if (node.children) stack.push(levelOf(node, path));
    }
  }

  async #locateDirectory(path: string | Path): Promise<TreeNode> {
    const node = await this.#locate(path, true);
    if (!node.children) throw new FileSystemError('NOT_A_DIRECTORY', path);
    return node;
  }

  /** Walks `path` as Linux does, with the archive as the root. It waits only to read a link for the first time. */
  #locate(path: string | Path, followsLastLink: boolean): Awaitable<TreeNode> {
    this.#checkOpen();
    const { tree } = this.#directory;
    const remaining = [...toPath(path).segments].reverse();
    let node = tree.root;
    let linkCount = 0;
    for (let name; (name = remaining.pop()) !== undefined;) {
      if (!node.children) throw new FileSystemError('NOT_A_DIRECTORY', path);
      const next = name === '..' ? (node.parent ?? node) : tree.child(node, name);
      if (!next) throw new FileSystemError('NOT_FOUND', path);
      if (next.entry?.isSymlink && (followsLastLink || remaining.length > 0)) {
        if (++linkCount > MAXIMUM_LINK_COUNT) throw new FileSystemError('LINK_LOOP', path);
        const target = this.#linkTargets.get(next.entry);
        if (!target) return this.#targetOf(next.entry).then(() => this.#locate(path, followsLastLink));
        if (target.isAbsolute) node = tree.root;
        remaining.push(...[...target.segments].reverse());
      } else {
        node = next;
      }
    }
    return node;
  }

  async #targetOf(link: Entry): Promise<Path> {
    let target = this.#linkTargets.get(link);
    if (!target) {
      const source = await this.#open(link);
      const bytes = await source.readByteArray().finally(() => source.close());
      const text = decodeZipText(bytes, this.#directory.encoding, link.isUtf8);
      this.#linkTargets.set(link, (target = toPath(text.replaceAll('\0', '_'))));
    }
    return target;
  }
}

function namesIn({ children }: TreeNode): string[] {
  const names: string[] = [];
  for (const { name } of children!.values()) names.push(name);
  return names;
}

function fileOf({ entry, children }: TreeNode, path: string | Path): Entry {
  if (children) throw new FileSystemError('IS_A_DIRECTORY', path);
  return entry!;
}

async function refuseChange(path: string | Path): Promise<never> {
  throw new UnsupportedError(`Cannot change ${describe(String(toPath(path)))}: an opened zip is read-only`);
}
