// Paths, locks and unfinished files in one tree of the origin's private file system.
import { ignore, quietly } from '../../io/promises.js';
import { SPOOL_PREFIX } from '../../io/save-spool.js';
import { FileSystemError } from '../errors.js';
import { type Lease, lease } from '../lease.js';
import { Path } from '../path.js';
import { hasName, onPath, unsupported } from './errors.js';

/** Holds, under the root, the files of atomic writes in progress. No path reaches it. */
export const DRAFTS_NAME = '.millrace-drafts';
const SWAP_NAME = /^(.+)\.crswap$/s;

/** A file or a directory, with the methods that TypeScript's library lacks. */
export type Entry = FileEntry | DirectoryEntry;
export type FileEntry = FileSystemFileHandle & Movable;
export type DirectoryEntry = FileSystemDirectoryHandle & Movable & { keys(): AsyncIterable<string> };

interface Movable {
  move?(directory: FileSystemDirectoryHandle, name: string): Promise<void>;
}

/** Where a path leads. Nothing need be there. */
export interface Place {
  /** As the caller gave it. */
  readonly path: Path;
  readonly canonical: Path;
  /** The directory that holds it. The root is its own. */
  readonly parent: DirectoryEntry;
}

/** An unfinished file, which is safe from `sweep` until it is released. */
export interface Draft {
  readonly file: FileEntry;
  /** Deletes the file, unless it has been moved. */
  release(): Promise<void>;
}

/** A root directory. */
export class Volume {
  readonly #root: DirectoryEntry;
  /** The root's own path, so that file systems with different roots take the same lock for the same file. */
  readonly #rootNames: string[];

  constructor(root: FileSystemDirectoryHandle, rootNames: string[]) {
    this.#root = root as DirectoryEntry;
    this.#rootNames = rootNames;
  }

  /** Walks to the directory that holds `path`. */
  async locate(path: Path): Promise<Place> {
    const names: string[] = [];
    const directories = [this.#root];
    for (const [index, name] of path.segments.entries()) {
      if (name === '..') {
        if (names.pop() !== undefined) directories.pop();
        continue;
      }
      if (isReserved(name)) throw unsupported(path, `the name ${name} is reserved`);
      names.push(name);
      if (index === path.segments.length - 1) break;
      const enter = (): Promise<FileSystemDirectoryHandle> => directories.at(-1)!.getDirectoryHandle(name);
      directories.push((await onPath(path, enter, { TypeMismatchError: 'NOT_A_DIRECTORY' })) as DirectoryEntry);
    }
    return { path, canonical: new Path(names, true), parent: directories[Math.max(0, names.length - 1)] };
  }

  /** Runs `task` while no other tab or worker changes `places` through this library. */
  locked<T>(places: Place[], task: () => Promise<T>): Promise<T> {
    const names = places.map((place) => this.#lockName('path', place));
    // Always in one order, so that two moves cannot wait for each other.
    const take = ([name, ...rest]: string[]): Promise<T> =>
      name === undefined ? task() : (navigator.locks.request(name, () => take(rest)) as Promise<T>);
    return onPath(places.at(-1)!.path, () => take([...new Set(names)].sort()));
  }

  /**
   * A lease that is lost when the file at `place` changes. Chromium tells versions by their modification time alone,
   * which two files may share, so a `File` by itself can go on reading from the one that replaced it.
   */
  watch(place: Place): Promise<Lease> {
    return lease(this.#lockName('readers', place), 'shared');
  }

  /** Ends the leases of `watch`. Call it under the lock, before the change. */
  async expireReaders(place: Place): Promise<void> {
    await navigator.locks.request(this.#lockName('readers', place), { steal: true }, ignore);
  }

  /** Moves `entry` to `place`, which must be locked, and replaces a file or an empty directory there. */
  async move(entry: Entry, place: Place): Promise<void> {
    if (!entry.move) throw unsupported(place.path, `this browser cannot move a ${entry.kind}`);
    await this.expireReaders(place);
    const { parent, canonical } = place;
    // Firefox would replace a directory with all that is in it. A removal refuses one that is not empty.
    const replacesDirectory = entry.kind === 'directory' && (await entryOrNull(place)) !== null;
    if (replacesDirectory) await parent.removeEntry(canonical.name);
    try {
      await entry.move(parent, canonical.name);
    } catch (error) {
      if (replacesDirectory) await quietly(() => parent.getDirectoryHandle(canonical.name, { create: true }));
      throw error;
    }
  }

  /** The names in `directory`, which is at `place`. */
  async names(directory: DirectoryEntry, place: Place): Promise<Set<string>> {
    const names = new Set<string>();
    for await (const name of directory.keys()) if (!isReserved(name)) names.add(name);
    const child = (name: string): Place => ({ ...place, canonical: place.canonical.resolve(name), parent: directory });
    for (const name of names) {
      // Chromium lists the copy that it makes during a commit. Unlike a user's file, that is gone once the lock is free.
      const original = SWAP_NAME.exec(name)?.[1];
      if (original && !(await this.locked([child(original)], () => entryOrNull(child(name))))) names.delete(name);
    }
    return names;
  }

  /** Makes an empty file that nobody else sees. */
  async createDraft(): Promise<Draft> {
    const name = crypto.randomUUID();
    const { release: unlock } = await lease(draftLock(name), 'exclusive');
    try {
      const drafts = await this.#root.getDirectoryHandle(DRAFTS_NAME, { create: true });
      const file = await drafts.getFileHandle(name, { create: true });
      return { file, release: () => quietly(() => drafts.removeEntry(name)).then(unlock) };
    } catch (error) {
      await unlock();
      throw error;
    }
  }

  /** Deletes the drafts whose lock nobody holds: those of a tab that died. */
  sweep(): Promise<void> {
    return quietly(async () => {
      const drafts = (await this.#root.getDirectoryHandle(DRAFTS_NAME)) as DirectoryEntry;
      for await (const name of drafts.keys()) {
        // Chromium writes to `<name>.crswap` until a file is closed.
        const lockName = draftLock(name.split('.')[0]);
        await navigator.locks.request(lockName, { ifAvailable: true }, (lock) =>
          quietly(() => lock && drafts.removeEntry(name)),
        );
      }
    });
  }

  #lockName(purpose: string, { canonical }: Place): string {
    return `millrace-opfs-${purpose}:/${[...this.#rootNames, ...canonical.segments].join('/')}`;
  }
}

/** Whether `name` belongs to atomic writes or to `saveFile`. */
function isReserved(name: string): boolean {
  return name === DRAFTS_NAME || name.startsWith(SPOOL_PREFIX);
}

function draftLock(name: string): string {
  return `millrace-opfs-draft:${name}`;
}

/** What is at `place`, or null. */
export function entryOrNull({ path, canonical, parent }: Place): Promise<Entry | null> {
  return onPath(path, async () => {
    if (canonical.isRoot) return parent;
    try {
      return await parent.getFileHandle(canonical.name).catch((error) => {
        if (!hasName(error, 'TypeMismatchError')) throw error;
        return parent.getDirectoryHandle(canonical.name) as Promise<DirectoryEntry>;
      });
    } catch (error) {
      if (hasName(error, 'NotFoundError')) return null;
      throw error;
    }
  });
}

/** What is at `place`. */
export async function entryAt(place: Place): Promise<Entry> {
  const entry = await entryOrNull(place);
  if (!entry) throw new FileSystemError('NOT_FOUND', place.path);
  return entry;
}

/** The file at `place`, or null if there is room for one. */
export async function fileOrNull(place: Place, mustCreate = false): Promise<FileEntry | null> {
  const entry = await entryOrNull(place);
  if (entry && mustCreate) throw new FileSystemError('ALREADY_EXISTS', place.path);
  if (entry?.kind === 'directory') throw new FileSystemError('IS_A_DIRECTORY', place.path);
  return entry;
}
