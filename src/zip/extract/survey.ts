// Looks at what the target holds already. It asks for each name, so a disk that folds names answers by its own rules.
import { describe } from '../../arguments.js';
import { FileSystemError } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { FileMetadata } from '../../fs/metadata.js';
import { Path } from '../../fs/path.js';
import type { Cancellation } from '../../io/cancellation.js';
import { foldName } from '../write/portable-name.js';
import { inGroups } from './groups.js';
import { type Leaf, type Place, placesIn, type Plan } from './plan.js';

/** Marks the places that are taken, and throws if what is there may be neither used nor replaced. */
export async function surveyTarget(
  fileSystem: FileSystem,
  { root, files, links }: Plan,
  overwrite: boolean,
  cancellation: Cancellation,
): Promise<void> {
  root.isTaken = await fileSystem.exists(root.path);
  // A level at a time, so that no look-up passes through a link.
  for (let level = [root]; level.length > 0;) {
    level = placesIn(level.filter(({ isTaken }) => isTaken));
    await inGroups(level, cancellation, async (place) => {
      const found = await fileSystem.metadataOrNull(place.path);
      if (found) checkObstacle(place, found, overwrite);
      place.isTaken = found !== null;
    });
  }
  await checkTwins(fileSystem, [...files, ...links], cancellation);
}

function checkObstacle(place: Place, found: FileMetadata, overwrite: boolean): void {
  const { path, children } = place;
  if (found.symlinkTarget && (children || !(place as Leaf).entry.isSymlink)) {
    throw new FileSystemError('INVALID_PATH', path, { reason: 'it is a link, and nothing is extracted through one' });
  }
  if (children) {
    if (!found.isDirectory) throw new FileSystemError('NOT_A_DIRECTORY', path);
  } else if (found.isDirectory) {
    throw new FileSystemError('IS_A_DIRECTORY', path);
  } else if (!overwrite) {
    throw new FileSystemError('ALREADY_EXISTS', path, { reason: 'it already exists, and overwrite is not set' });
  }
}

/** Throws if two entries would replace one file. Two that would create one are caught by `mustCreate`. */
async function checkTwins(fileSystem: FileSystem, leaves: Leaf[], cancellation: Cancellation): Promise<void> {
  const spellings = new Map<string, Path[]>();
  for (const { path, isTaken } of leaves) {
    if (!isTaken) continue;
    const key = foldName(String(path));
    if (!spellings.get(key)?.push(path)) spellings.set(key, [path]);
  }
  const listings = new Map<string, Set<string>>();
  for (const twins of spellings.values()) {
    twins.sort((left, right) => left.compareTo(right));
    for (let index = 1; index < twins.length; index++) {
      cancellation.check();
      const [first, second] = [twins[index - 1], twins[index]];
      // They are two files if the directory at which they part lists both spellings.
      const fork = first.segments.findIndex((name, depth) => name !== second.segments[depth]);
      const directory = String(new Path(first.segments.slice(0, fork), first.isAbsolute));
      const names = listings.get(directory) ?? new Set((await fileSystem.list(directory)).map(({ name }) => name));
      listings.set(directory, names);
      if (names.has(first.segments[fork]) && names.has(second.segments[fork])) continue;
      const reason = `on this disk it is the same file as ${describe(String(first))}, which the zip holds too`;
      throw new FileSystemError('ALREADY_EXISTS', second, { reason });
    }
  }
}
