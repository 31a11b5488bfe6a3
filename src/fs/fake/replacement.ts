// Replacing a file, all or nothing.
import { FileSystemError } from '../errors.js';
import type { Path } from '../path.js';
import { emptyFile, sizeOf, writeRange } from './content.js';
import type { Destination } from './gathering-sink.js';
import { fileAt, replaceFile } from './names.js';
import { DETACHED, type EntryKey, type FileEntry } from './schema.js';
import type { Transaction } from './transaction.js';
import type { Volume } from './volume.js';

/** Each piece must start a chunk, since an operation does not see its own writes. */
async function extend(transaction: Transaction, file: FileEntry, pieces: Uint8Array[]): Promise<FileEntry> {
  for (const piece of pieces) file = await writeRange(transaction, file, file.size, piece);
  return file;
}

/** In one transaction, gives `path` the content that `takeStaged` yields, if any, followed by `pieces`. */
export function publish(
  volume: Volume,
  path: Path,
  mustCreate: boolean,
  pieces: Uint8Array[],
  takeStaged?: (transaction: Transaction) => Promise<FileEntry>,
): Promise<void> {
  const access = { writes: true, followsLastLink: !mustCreate, byteCount: sizeOf(pieces) };
  return volume.at(path, access, async (place, transaction) => {
    fileAt(place, path, mustCreate);
    const nowMillis = volume.now();
    const start = takeStaged ? await takeStaged(transaction) : emptyFile(volume.store.newId(), nowMillis);
    const file = await extend(transaction, start, pieces);
    replaceFile(volume, transaction, place, path, { ...file, lastModifiedAtMillis: nowMillis });
  });
}

/** Stages content as a detached, pinned file, which takes the name `path` at the end. */
export async function openReplacement(volume: Volume, path: Path, mustCreate: boolean): Promise<Destination> {
  const origin = new Error('The file was opened here');
  const id = volume.store.newId();
  const key: EntryKey = [DETACHED, id];
  const claim = await volume.at(path, { followsLastLink: !mustCreate }, (place, transaction) => {
    fileAt(place, path, mustCreate);
    return volume.claim(transaction, id, place, origin);
  });
  let hasStaged = false;

  async function getStaged(transaction: Transaction): Promise<FileEntry> {
    const file = hasStaged ? await transaction.getEntry<FileEntry>(key) : emptyFile(id, volume.now());
    if (!file) throw new FileSystemError('CHANGED', path, { reason: 'its storage was cleared while it was written' });
    return file;
  }

  async function takeStaged(transaction: Transaction): Promise<FileEntry> {
    transaction.setEntry(key, undefined);
    return getStaged(transaction);
  }

  return {
    async write(pieces) {
      // Pinned before it exists, so that no sweep ever finds it free.
      await volume.pin(claim);
      claim.isDetached = true;
      await volume.run({
        writes: true,
        byteCount: sizeOf(pieces),
        async run(transaction) {
          const file = await getStaged(transaction);
          transaction.setEntry(key, await extend(transaction, file, pieces));
        },
      });
      hasStaged = true;
    },
    async publish(pieces) {
      await publish(volume, path, mustCreate, pieces, hasStaged ? takeStaged : undefined);
      claim.isDetached = false;
    },
    close: () => volume.release(claim),
  };
}
