import { FileHandle } from '../../fs/file-handle.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import { TaskQueue } from '../../io/promises.js';
import { crc32 } from '../../pool/crc32.js';
import { METHOD_STORED } from '../format.js';
import type { ArchiveBytes } from './archive-bytes.js';
import { BufferedEntrySource, entryFailure, findData, openEntry, wrongChecksum } from './entry-source.js';
import type { Entry } from './entry.js';

/** Reads a stored entry in place. The CRC is checked once reads have covered it all from its start. */
class StoredHandle extends FileHandle {
  readonly #archive: ArchiveBytes;
  readonly #entry: Entry;
  readonly #dataOffset: number;
  #checksum = 0;
  #checkedCount = 0;

  constructor(archive: ArchiveBytes, entry: Entry, dataOffset: number) {
    super({ readWrite: false });
    this.#archive = archive;
    this.#entry = entry;
    this.#dataOffset = dataOffset;
  }

  protected async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    const { size } = this.#entry;
    if (fileOffset >= size) return new Uint8Array(0);
    try {
      const bytes = await this.#archive.readSome(this.#dataOffset + fileOffset, Math.min(byteCount, size - fileOffset));
      if (fileOffset <= this.#checkedCount && this.#checkedCount < fileOffset + bytes.length) {
        this.#checksum = crc32(this.#checksum, bytes, this.#checkedCount - fileOffset);
        this.#checkedCount = fileOffset + bytes.length;
      }
      if (this.#checkedCount === size && this.#checksum !== this.#entry.crc32) throw wrongChecksum();
      return bytes;
    } catch (error) {
      throw entryFailure(this.#entry, error);
    }
  }

  protected protectedSize(): number {
    return this.#entry.size;
  }

  protected protectedClose(): void {}
}

/** Reads any entry in order, and starts over to go back. */
class DecodingHandle extends FileHandle {
  readonly #size: number;
  readonly #open: () => Promise<BufferedSource>;
  readonly #reads = new TaskQueue();
  #source: BufferedSource;
  #position = 0;

  constructor(size: number, source: BufferedSource, open: () => Promise<BufferedSource>) {
    super({ readWrite: false });
    this.#size = size;
    this.#source = source;
    this.#open = open;
  }

  protected protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    return this.#reads.run(async () => {
      if (fileOffset >= this.#size) return new Uint8Array(0);
      if (fileOffset < this.#position) {
        await this.#source.close();
        this.#source = await this.#open();
        this.#position = 0;
      }
      const distance = fileOffset - this.#position;
      // After a failure, the next read starts over.
      this.#position = Infinity;
      await this.#source.skip(distance);
      const bytes = await this.#source.readByteArray(Math.min(byteCount, this.#size - fileOffset));
      this.#position = fileOffset + bytes.length;
      return bytes;
    });
  }

  protected protectedSize(): number {
    return this.#size;
  }

  protected protectedClose(): Promise<void> {
    return this.#source.close();
  }
}

/** A handle on the entry's content. */
export async function openHandle(
  archive: ArchiveBytes,
  entry: Entry,
  password: string | undefined,
): Promise<FileHandle> {
  const { size } = entry;
  if (entry.method === METHOD_STORED && !entry.isEncrypted && size === entry.compressedSize && size > 0) {
    try {
      return new StoredHandle(archive, entry, await findData(archive, entry));
    } catch (error) {
      throw entryFailure(entry, error);
    }
  }
  const open = async (): Promise<BufferedSource> => new BufferedEntrySource(await openEntry(archive, entry, password));
  const source = await open();
  // No read will ever reach an empty entry, so it is checked here.
  if (size === 0) await source.exhausted();
  return new DecodingHandle(size, source, open);
}
