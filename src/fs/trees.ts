// The operations on whole trees, made of a file system's primitives.
import type { Awaitable } from '../closeable.js';
import { FileSystemError, hasCode } from './errors.js';
import type { FileSystem } from './file-system.js';
import type { FileMetadata } from './metadata.js';
import type { CreateOptions, ExistOptions, ListOptions } from './options.js';
import { type Path, toPath } from './path.js';

/** How many siblings are looked at together, so that a store can serve them in one transaction. */
const GROUP_SIZE = 64;

/** Something in a tree. For a link that was followed, `metadata` is its target's. */
export interface TreeEntry {
  readonly path: Path;
  readonly metadata: FileMetadata;
}

/** Runs `task` on every item at once. It waits for all of them, even if one fails. */
export async function settleAll<T, R>(items: T[], task: (item: T) => Promise<R>): Promise<R[]> {
  return (await Promise.allSettled(items.map(task))).map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}

function* groupsOf(paths: Path[]): Generator<Path[]> {
  for (let start = 0; start < paths.length; start += GROUP_SIZE) yield paths.slice(start, start + GROUP_SIZE);
}

/** The metadata of what `path` leads to, or null if that is nothing. */
export async function targetMetadata(fileSystem: FileSystem, path: Path): Promise<FileMetadata | null> {
  const metadata = await fileSystem.metadataOrNull(path);
  if (!metadata?.symlinkTarget) return metadata;
  try {
    return await fileSystem.metadataOrNull(await fileSystem.canonicalize(path));
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY')) return null;
    throw error;
  }
}

/** All that lies under `directory`, parents first. What is deleted meanwhile, or fails `isWanted`, is passed over. */
export async function* walk(
  fileSystem: FileSystem,
  directory: Path,
  { followSymlinks = false }: ListOptions = {},
  isWanted?: (path: Path, metadata: FileMetadata) => Awaitable<boolean>,
): AsyncGenerator<TreeEntry, undefined> {
  const look = async (path: Path): Promise<FileMetadata | null> =>
    (followSymlinks && (await targetMetadata(fileSystem, path))) || fileSystem.metadataOrNull(path);
  const identify = async (path: Path): Promise<string> =>
    followSymlinks ? String(await fileSystem.canonicalize(path)) : '';

  // A stack, since nested generators would cost each entry its depth.
  const levelOf = (children: Path[], identity: string): Level => ({ groups: groupsOf(children), ready: [], identity });
  const stack = [levelOf(await fileSystem.list(directory), await identify(directory))];
  for (let level; (level = stack.at(-1));) {
    const entry = level.ready.pop();
    if (!entry) {
      const { done, value } = level.groups.next();
      if (done) stack.pop();
      else level.ready = (await settleAll(value, async (path) => ({ path, metadata: await look(path) }))).reverse();
    } else if (entry.metadata && (!isWanted || (await isWanted(entry.path, entry.metadata)))) {
      yield entry as TreeEntry;
      const children = entry.metadata.isDirectory && (await fileSystem.listOrNull(entry.path));
      if (!children) continue;
      const identity = await identify(entry.path);
      if (followSymlinks && stack.some((above) => above.identity === identity)) {
        throw new FileSystemError('LINK_LOOP', entry.path);
      }
      stack.push(levelOf(children, identity));
    }
  }
}

interface Level {
  readonly groups: Generator<Path[]>;
  /** The rest of the current group, last first. */
  ready: { path: Path; metadata: FileMetadata | null }[];
  /** The directory's canonical path, where links are followed. */
  readonly identity: string;
}

/** The paths of `walk`. */
export async function* listRecursively(
  fileSystem: FileSystem,
  directory: string | Path,
  options?: ListOptions,
): AsyncGenerator<Path, undefined> {
  for await (const { path } of walk(fileSystem, toPath(directory), options)) yield path;
}

/** Creates `directory` and its missing parents. Another writer may be creating them at the same time. */
export async function createDirectories(
  fileSystem: FileSystem,
  directory: Path,
  options?: CreateOptions,
): Promise<void> {
  const missing: Path[] = [];
  for (let path: Path | null = directory; path; path = withoutLastName(path)) {
    const metadata = await targetMetadata(fileSystem, path);
    if (metadata?.isDirectory) break;
    missing.push(path);
    if (metadata && path !== directory) throw new FileSystemError('NOT_A_DIRECTORY', path);
  }
  if (missing.length === 0 && options?.mustCreate) throw new FileSystemError('ALREADY_EXISTS', directory);
  for (const path of missing.reverse())
    await fileSystem.createDirectory(path, path === directory ? options : undefined);
}

/** Unlike `parent`, this steps back over `..` too. */
function withoutLastName(path: Path): Path | null {
  return path.segments.length > 1 ? toPath((path.isAbsolute ? '/' : '') + path.segments.slice(0, -1).join('/')) : null;
}

/** Deletes `path` and all under it, children first. */
export async function deleteRecursively(fileSystem: FileSystem, path: Path, options?: ExistOptions): Promise<void> {
  // These can never be removed, so they are not emptied either. An empty string, often a mistake, parses as `.`.
  if (path.name === '.' || path.name === '..') throw new FileSystemError('INVALID_PATH', path);
  if ((await fileSystem.metadataOrNull(path))?.isDirectory) {
    for (const group of groupsOf((await fileSystem.listOrNull(path)) ?? [])) {
      const found = await settleAll(group, (child) => fileSystem.metadataOrNull(child));
      await settleAll(
        group.filter((_, index) => !found[index]?.isDirectory),
        (child) => fileSystem.delete(child),
      );
      for (const child of group.filter((_, index) => found[index]?.isDirectory))
        await deleteRecursively(fileSystem, child);
    }
  }
  // The root cannot be removed, only emptied.
  if (!path.isRoot) await fileSystem.delete(path, options);
}
