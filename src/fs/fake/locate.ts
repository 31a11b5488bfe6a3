import { FileSystemError, MAXIMUM_LINK_COUNT } from '../errors.js';
import { Path, toPath } from '../path.js';
import { type DirectoryEntry, type Entry, type EntryKey, ROOT } from './schema.js';
import type { Transaction } from './transaction.js';

const ROOT_ENTRY: DirectoryEntry = { kind: 'directory', id: ROOT, createdAtMillis: null, lastModifiedAtMillis: null };

/** Where a path leads. Something may or may not be there. */
export interface Place {
  readonly key: EntryKey;
  readonly entry: Entry | undefined;
  /** Null for the root. */
  readonly parent: Place | null;
}

const ROOT_PLACE: Place = { key: ['', ''], entry: ROOT_ENTRY, parent: null };

/** Walks `path` as Linux does. Only its last name may be missing. */
export async function locate(
  transaction: Transaction,
  workingDirectory: Path,
  path: Path,
  followsLastLink: boolean,
): Promise<Place> {
  const remaining = [...(path.isAbsolute ? [] : workingDirectory.segments), ...path.segments].reverse();
  let place = ROOT_PLACE;
  let linkCount = 0;
  for (let name; (name = remaining.pop()) !== undefined;) {
    if (place.entry?.kind !== 'directory')
      throw new FileSystemError(place.entry ? 'NOT_A_DIRECTORY' : 'NOT_FOUND', path);
    if (name === '..') {
      place = place.parent ?? place;
      continue;
    }
    const key: EntryKey = [place.entry.id, name];
    const entry = await transaction.getEntry(key);
    if (entry?.kind === 'symlink' && (followsLastLink || remaining.length > 0)) {
      if (++linkCount > MAXIMUM_LINK_COUNT) throw new FileSystemError('LINK_LOOP', path);
      const { segments, isAbsolute } = toPath(entry.target);
      if (isAbsolute) place = ROOT_PLACE;
      for (let index = segments.length - 1; index >= 0; index--) remaining.push(segments[index]);
    } else {
      place = { key, entry, parent: place };
    }
  }
  return place;
}

/** The absolute path of `place`, free of links. */
export function pathOf(place: Place): Path {
  const names: string[] = [];
  for (; place.parent; place = place.parent) names.push(place.key[1]);
  return new Path(names.reverse(), true);
}

/** Whether `place` lies under the directory `id`, at any depth. */
export function isUnder(place: Place, id: string): boolean {
  for (; place.parent; place = place.parent) if (place.key[0] === id) return true;
  return false;
}
