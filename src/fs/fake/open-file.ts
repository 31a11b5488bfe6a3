import type { Awaitable } from '../../closeable.js';
import { quietly } from '../../io/promises.js';
import { FileSystemError, hasCode } from '../errors.js';
import { FileHandle } from '../file-handle.js';
import { TRANSFER_SIZE } from '../file-streams.js';
import type { OpenOptions } from '../options.js';
import type { Path } from '../path.js';
import { emptyFile, join, readRange, resize, writeRange } from './content.js';
import { BATCH_SIZE } from './gathering-sink.js';
import { fileAt, replaceFile } from './names.js';
import { DETACHED, type EntryKey, type FileEntry, type Forward, MOVED } from './schema.js';
import type { Transaction } from './transaction.js';
import type { Claim, Volume } from './volume.js';

/** How often to open a file that another tab keeps replacing before it can be pinned. */
const MAXIMUM_OPEN_ATTEMPTS = 32;

/** How to open a file. */
export interface OpenMode extends OpenOptions {
  readonly writes: boolean;
  readonly truncates?: boolean;
}

interface Sighting {
  readonly key: EntryKey;
  readonly file: FileEntry;
}

/** One content, wherever its name goes. Each call reads the entry anew, in the transaction that acts on it. */
export class OpenFile {
  readonly #volume: Volume;
  readonly #path: Path;
  readonly #claim: Claim;
  #last: Sighting;

  private constructor(volume: Volume, path: Path, claim: Claim, file: FileEntry) {
    this.#volume = volume;
    this.#path = path;
    this.#claim = claim;
    this.#last = { key: claim.place.key, file };
  }

  static async open(volume: Volume, path: Path, mode: OpenMode): Promise<OpenFile> {
    const { writes, truncates, mustCreate, mustExist } = mode;
    const origin = new Error('The file was opened here');
    const access = { writes: writes && !mustExist, followsLastLink: !mustCreate };
    for (let attempt = 1; ; attempt++) {
      const opened = await volume.at(path, access, (place, transaction) => {
        let file = fileAt(place, path, mustCreate);
        if (!file && !access.writes) throw new FileSystemError('NOT_FOUND', path);
        if (file && !truncates) volume.checkMayOpen(file, path);
        else file = replaceFile(volume, transaction, place, path, emptyFile(volume.store.newId(), volume.now()));
        return new OpenFile(volume, path, volume.claim(transaction, file.id, place, origin), file);
      });
      if (opened.#last.file.inline || !volume.store.locks) return opened;
      try {
        await volume.pin(opened.#claim);
        // Another tab may have dropped the content before the pin took hold.
        await opened.size();
        return opened;
      } catch (error) {
        await opened.close();
        if (!hasCode(error, 'CHANGED') || attempt === MAXIMUM_OPEN_ATTEMPTS) throw error;
      }
    }
  }

  size(): Promise<number> {
    return this.#use(false, 0, (_, seen) => [seen, seen.file.size]);
  }

  read(fileOffset: number, byteCount: number): Promise<Uint8Array[]> {
    const expectedCount = Math.max(0, Math.min(byteCount, this.#last.file.size - fileOffset));
    return this.#use(false, expectedCount, async (transaction, seen) => [
      seen,
      await readRange(transaction, seen.file, fileOffset, byteCount),
    ]);
  }

  write(fileOffset: number | 'end', bytes: Uint8Array): Promise<void> {
    return this.#change(bytes.length, (transaction, file) =>
      writeRange(transaction, file, fileOffset === 'end' ? file.size : fileOffset, bytes),
    );
  }

  resize(size: number): Promise<void> {
    return this.#change(0, (transaction, file) => resize(transaction, file, size));
  }

  close(): Promise<void> {
    return this.#volume.release(this.#claim);
  }

  #change(byteCount: number, edit: (transaction: Transaction, file: FileEntry) => Promise<FileEntry>): Promise<void> {
    return this.#use(true, byteCount, async (transaction, { key, file: before }) => {
      const file = { ...(await edit(transaction, before)), lastModifiedAtMillis: this.#volume.now() };
      transaction.setEntry(key, file);
      return [{ key, file }, undefined];
    });
  }

  async #use<T>(
    writes: boolean,
    byteCount: number,
    task: (transaction: Transaction, seen: Sighting) => Awaitable<[Sighting, T]>,
  ): Promise<T> {
    const [seen, result] = await this.#volume.run({
      writes,
      byteCount,
      prefetch: (transaction) => this.#find(transaction),
      run: async (transaction) => task(transaction, await this.#find(transaction)),
    });
    this.#last = seen;
    if (seen.key[0] === DETACHED) this.#claim.isDetached = true;
    // The work is committed, so a pin that is refused must not fail it.
    if (!seen.file.inline && !this.#claim.pin) await quietly(() => this.#volume.pin(this.#claim));
    return result;
  }

  async #find(transaction: Transaction): Promise<Sighting> {
    const { id } = this.#claim;
    const look = async (key: EntryKey): Promise<Sighting | undefined> => {
      const file = await transaction.getEntry(key);
      return file?.kind === 'file' && file.id === id ? { key, file } : undefined;
    };
    const unmoved = await look(this.#last.key);
    if (unmoved) return unmoved;
    const key: EntryKey = (await transaction.getEntry<Forward>([MOVED, id]))?.key ?? [DETACHED, id];
    const seen = await look(key);
    if (seen) return seen;
    // Another tab has dropped it. Of inline content, the copy here is whole.
    if (this.#last.file.inline) return { key: [DETACHED, id], file: this.#last.file };
    throw new FileSystemError('CHANGED', this.#path, { reason: 'it was replaced or deleted while it was open' });
  }
}

/** A handle whose every write is committed when it resolves, so that it has nothing to flush. */
export class FakeFileHandle extends FileHandle {
  readonly #file: OpenFile;

  constructor(file: OpenFile, readWrite: boolean) {
    super({ readWrite });
    this.#file = file;
  }

  protected async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    return join(await this.#file.read(fileOffset, byteCount));
  }

  protected override protectedWrite(fileOffset: number, bytes: Uint8Array): Promise<void> {
    return this.#file.write(fileOffset, bytes);
  }

  protected override protectedResize(size: number): Promise<void> {
    return this.#file.resize(size);
  }

  protected protectedSize(): Promise<number> {
    return this.#file.size();
  }

  protected protectedClose(): Promise<void> {
    return this.#file.close();
  }
}

/** A handle for one source alone. It hands over chunks as they came from the store, which saves joining them. */
export class SequentialHandle extends FakeFileHandle {
  readonly #file: OpenFile;
  #ahead: Uint8Array[] = [];
  #aheadOffset = 0;

  constructor(file: OpenFile) {
    super(file, false);
    this.#file = file;
  }

  protected override async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    if (this.#ahead.length === 0 || fileOffset !== this.#aheadOffset || this.#ahead[0].length > byteCount) {
      // A source asks for its most only after a long run without a seek.
      this.#ahead = await this.#file.read(fileOffset, byteCount === TRANSFER_SIZE ? BATCH_SIZE : byteCount);
    }
    const piece = join(this.#ahead.splice(0, 1));
    this.#aheadOffset = fileOffset + piece.length;
    return piece;
  }
}
