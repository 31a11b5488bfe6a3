// Decides where each entry goes, from the archive's directory alone.
import { LimitError } from '../../errors.js';
import { Path } from '../../fs/path.js';
import type { Cancellation } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';
import type { ZipEntryInfo } from '../read/entry.js';
import { checkName } from './names.js';
import type { ExtractOptions } from './options.js';

const ENTRIES_PER_PACE = 256;

/** A name in the target that the archive needs. */
export interface Place {
  readonly path: Path;
  /** Only a directory has them. */
  readonly children?: Map<string, Place>;
  /** Whether something that it may use or replace is there already. */
  isTaken: boolean;
}

/** A file or a link. */
export interface Leaf extends Place {
  readonly entry: ZipEntryInfo;
  /** How many directories lie between the target and it. */
  readonly depth: number;
}

/** All that an extraction will write. Files and links are in the archive's order. */
export interface Plan {
  readonly root: Place;
  readonly directoryEntries: ZipEntryInfo[];
  readonly files: Leaf[];
  readonly links: Leaf[];
  readonly duplicates: ZipEntryInfo[];
  /** The bytes of the files. */
  readonly totalSize: number;
}

/** Lays the wanted entries out under `directory`, each at its `path`. Those paths are confined, and make a tree. */
export async function planExtraction(
  entries: readonly ZipEntryInfo[],
  directory: Path,
  { filter, maxTotalSize }: Pick<ExtractOptions, 'filter'> & { maxTotalSize: number },
  cancellation: Cancellation,
): Promise<Plan> {
  const root: Place = { path: directory, children: new Map(), isTaken: false };
  const directoryEntries: ZipEntryInfo[] = [];
  const duplicates: ZipEntryInfo[] = [];
  const files: Leaf[] = [];
  const links: Leaf[] = [];
  for (const [index, entry] of entries.entries()) {
    if (index % ENTRIES_PER_PACE === 0) await cancellation.race(pace());
    if (filter && !(await cancellation.race(filter(entry)))) continue;
    checkName(entry.name);
    const names = entry.path?.segments;
    if (entry.isDirectory) {
      directoryAt(root, names ?? []);
      directoryEntries.push(entry);
    } else if (names) {
      const [parent, name] = [directoryAt(root, names.slice(0, -1)), names.at(-1)!];
      const leaf = { path: childPath(parent, name), depth: names.length - 1, isTaken: false, entry };
      parent.children!.set(name, leaf);
      (entry.isSymlink ? links : files).push(leaf);
    } else {
      duplicates.push(entry);
    }
  }

  const totalSize = files.reduce((sum, { entry }) => sum + entry.size, 0);
  if (totalSize > maxTotalSize) {
    throw new LimitError(`The zip's files hold ${totalSize} bytes, and maxTotalSize is ${maxTotalSize}`);
  }
  return { root, directoryEntries, files, links, duplicates, totalSize };
}

/** What the directories among `places` hold. */
export function placesIn(places: Place[]): Place[] {
  return places.flatMap(({ children }) => [...(children?.values() ?? [])]);
}

function directoryAt(root: Place, names: readonly string[]): Place {
  let place = root;
  for (const name of names) {
    let child = place.children!.get(name);
    if (!child) {
      child = { path: childPath(place, name), children: new Map(), isTaken: false };
      place.children!.set(name, child);
    }
    place = child;
  }
  return place;
}

function childPath({ path }: Place, name: string): Path {
  return new Path([...path.segments, name], path.isAbsolute);
}
