// The operations that add, move and remove names. Where two errors apply, the one that Linux gives comes first.
import { FileSystemError, hasCode } from '../errors.js';
import type { Path } from '../path.js';
import { isUnder, type Place } from './locate.js';
import { type Entry, type FileEntry, MOVED } from './schema.js';
import type { Transaction } from './transaction.js';
import type { Volume } from './volume.js';

/** The file at `place`, if there is one. Links must have been followed, unless `mustCreate` is set. */
export function fileAt({ entry }: Place, path: Path, mustCreate = false): FileEntry | undefined {
  if (entry && mustCreate) throw new FileSystemError('ALREADY_EXISTS', path);
  if (entry && entry.kind !== 'file') throw new FileSystemError('IS_A_DIRECTORY', path);
  return entry;
}

/** Puts new content at `place`, where there is a file or nothing. Gives the entry as it is stored. */
export function replaceFile(
  volume: Volume,
  transaction: Transaction,
  place: Place,
  path: Path,
  file: FileEntry,
): FileEntry {
  volume.checkMayRemove(place.entry, path);
  volume.unlink(transaction, place.entry);
  const entry = { ...file, createdAtMillis: (place.entry ?? file).createdAtMillis };
  transaction.setEntry(place.key, entry);
  return entry;
}

/** Creates a directory or, given a target, a link. */
export function create(volume: Volume, path: Path, mustCreate: boolean, target?: Path): Promise<void> {
  return volume.at(path, { writes: true }, async ({ key, entry }, transaction) => {
    if (entry?.kind === 'directory' && !mustCreate) return;
    if (entry?.kind === 'symlink' && !mustCreate && (await leadsToDirectory(volume, transaction, path))) return;
    if (entry) throw new FileSystemError('ALREADY_EXISTS', path);
    const nowMillis = volume.now();
    transaction.setEntry(key, {
      ...(target ? { kind: 'symlink', target: String(target) } : { kind: 'directory', id: volume.store.newId() }),
      createdAtMillis: nowMillis,
      lastModifiedAtMillis: nowMillis,
    });
  });
}

async function leadsToDirectory(volume: Volume, transaction: Transaction, path: Path): Promise<boolean> {
  try {
    return (await volume.locate(transaction, path, true)).entry?.kind === 'directory';
  } catch (error) {
    if (error instanceof FileSystemError) return false;
    throw error;
  }
}

async function checkEmpty(transaction: Transaction, entry: Entry | undefined, path: Path): Promise<void> {
  if (entry?.kind !== 'directory') return;
  if ((await transaction.names(entry.id, 1)).length > 0) throw new FileSystemError('NOT_EMPTY', path);
}

export async function remove(volume: Volume, path: Path, mustExist: boolean): Promise<void> {
  const attempt = (sparesOpenFile: boolean): Promise<void> =>
    volume.at(path, { writes: true }, async ({ key, entry, parent }, transaction) => {
      if (!entry) throw new FileSystemError('NOT_FOUND', path);
      if (!parent) throw new FileSystemError('INVALID_PATH', path, { reason: 'the root cannot be deleted' });
      if (!path.parent) throw new FileSystemError('INVALID_PATH', path);
      await checkEmpty(transaction, entry, path);
      volume.checkMayRemove(entry, path);
      volume.unlink(transaction, entry, { sparesOpenFile });
      transaction.setEntry(key, undefined);
    });
  try {
    await attempt(true).catch((error: unknown) => {
      if (!hasCode(error, 'QUOTA')) throw error;
      // Detaching takes a record, and a full disk accepts only deletions.
      return attempt(false);
    });
  } catch (error) {
    if (mustExist || !hasCode(error, 'NOT_FOUND', 'NOT_A_DIRECTORY')) throw error;
  }
}

export function move(volume: Volume, source: Path, target: Path): Promise<void> {
  const prefetch = (transaction: Transaction): Promise<unknown> =>
    Promise.allSettled([volume.locate(transaction, source), volume.locate(transaction, target)]);
  const run = async (transaction: Transaction): Promise<void> => {
    await prefetch(transaction);
    const [from, to] = [await volume.locate(transaction, source), await volume.locate(transaction, target)];
    if (!from.parent || source.name === '..') throw new FileSystemError('INVALID_PATH', source);
    if (!to.parent || target.name === '..') throw new FileSystemError('INVALID_PATH', target);
    const { entry } = from;
    if (!entry) throw new FileSystemError('NOT_FOUND', source);
    if (from.key[0] === to.key[0] && from.key[1] === to.key[1]) return;
    if (entry.kind === 'directory' && isUnder(to, entry.id)) {
      throw new FileSystemError('INVALID_PATH', target, { reason: 'a directory cannot be moved into itself' });
    }
    if (to.entry?.kind === 'directory') {
      if (entry.kind !== 'directory' && !isUnder(from, to.entry.id))
        throw new FileSystemError('IS_A_DIRECTORY', target);
      await checkEmpty(transaction, to.entry, target);
    } else if (to.entry && entry.kind === 'directory') {
      throw new FileSystemError('NOT_A_DIRECTORY', target);
    }
    volume.checkMayRemove(entry, source);
    volume.checkMayRemove(to.entry, target);
    volume.unlink(transaction, to.entry);
    transaction.setEntry(from.key, undefined);
    transaction.setEntry(to.key, entry);
    if (entry.kind === 'file') transaction.setEntry([MOVED, entry.id], { kind: 'forward', key: to.key });
  };
  return volume.run({ writes: true, prefetch, run });
}
