// A browser changes a file by copying it, changing the copy and swapping the two. So changes are gathered, and many
// are committed at once, under the file's lock.
import type { Buffer } from '../../buffer/buffer.js';
import { quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { FileSystemError } from '../errors.js';
import { changeDroppers, FileHandle } from '../file-handle.js';
import { TRANSFER_SIZE } from '../file-streams.js';
import type { Lease } from '../lease.js';
import type { Path } from '../path.js';
import { type Codes, onPath } from './errors.js';
import type { FileEntry, Place, Volume } from './volume.js';

const MINIMUM_BATCH_SIZE = 8 * TRANSFER_SIZE;

/** A `File` is one version. The browser refuses to read it once there is another, or none. */
const OUT_OF_DATE: Codes = { NotReadableError: 'CHANGED', NotFoundError: 'CHANGED', AbortError: 'CHANGED' };

/** Bytes for an offset, or for the end if that is null; or a new size. */
type Change = { fileOffset: number | null; parts: BlobPart[]; byteCount: number } | { size: number };

async function readRange(file: File, path: Path, fileOffset: number, byteCount: number): Promise<Uint8Array> {
  if (fileOffset >= file.size) return new Uint8Array();
  const range = file.slice(fileOffset, Math.min(fileOffset + byteCount, file.size));
  return new Uint8Array(await onPath(path, () => range.arrayBuffer(), OUT_OF_DATE));
}

/** A file that is changed in place. Its methods must be called one at a time. */
export class Editor {
  readonly #volume: Volume;
  readonly #place: Place;
  readonly #entry: FileEntry;
  #changes: Change[] = [];
  #pendingSize = 0;
  #batchSize = MINIMUM_BATCH_SIZE;
  #isDiscarded = false;

  constructor(volume: Volume, place: Place, entry: FileEntry) {
    this.#volume = volume;
    this.#place = place;
    this.#entry = entry;
  }

  async write(fileOffset: number | null, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    // The browser may keep a Blob on disk, so a large batch need not fill the heap.
    const part = this.#pendingSize < MINIMUM_BATCH_SIZE ? bytes : new Blob([bytes]);
    const last = this.#changes.at(-1);
    if (
      last &&
      'parts' in last &&
      fileOffset === (last.fileOffset === null ? null : last.fileOffset + last.byteCount)
    ) {
      last.parts.push(part);
      last.byteCount += bytes.length;
    } else {
      this.#changes.push({ fileOffset, parts: [part], byteCount: bytes.length });
    }
    this.#pendingSize += bytes.length;
    if (this.#pendingSize >= this.#batchSize) await this.commit();
  }

  /** Commits at once, so that a size that the quota refuses fails this call. */
  async resize(size: number): Promise<void> {
    this.#changes.push({ size });
    try {
      await this.commit();
    } catch (error) {
      this.#changes.pop();
      throw error;
    }
  }

  async size(): Promise<number> {
    const { size } = await this.#volume.locked([this.#place], () => this.#entry.getFile());
    return this.#changes.reduce(sizeAfter, size);
  }

  async read(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    await this.commit();
    return this.#volume.locked([this.#place], async () =>
      readRange(await this.#entry.getFile(), this.#place.path, fileOffset, byteCount),
    );
  }

  /** Changes that fail stay pending, so that no later commit succeeds without them. */
  async commit(): Promise<void> {
    const changes = this.#changes;
    if (changes.length === 0) return;
    await this.#volume.locked([this.#place], async () => {
      let { size } = await this.#entry.getFile();
      const output = await this.#entry.createWritable({ keepExistingData: true });
      try {
        for (const change of changes) {
          await apply(change, output, size);
          size = sizeAfter(size, change);
        }
        await this.#volume.expireReaders(this.#place);
        await (this.#isDiscarded ? output.abort() : output.close());
      } catch (error) {
        await quietly(() => output.abort());
        throw error;
      }
      // Batches grow with the file, so that the copying adds up to a multiple of its size, not to its square.
      this.#batchSize = Math.max(MINIMUM_BATCH_SIZE, size);
    });
    this.dropChanges();
  }

  /** Forgets the pending changes. Later ones are committed as usual. */
  dropChanges(): void {
    this.#changes = [];
    this.#pendingSize = 0;
  }

  /** Drops the pending changes, and a commit in progress if it is not too late. */
  discard(): void {
    this.#isDiscarded = true;
    this.dropChanges();
  }
}

function sizeAfter(size: number, change: Change): number {
  return 'size' in change ? change.size : Math.max(size, (change.fileOffset ?? size) + change.byteCount);
}

async function apply(change: Change, output: FileSystemWritableFileStream, size: number): Promise<void> {
  if ('size' in change) return output.truncate(change.size);
  const position = change.fileOffset ?? size;
  // Not every browser fills a gap by itself.
  if (position > size) await output.truncate(position);
  await output.write({ type: 'write', position, data: new Blob(change.parts) });
}

/** Adds to wherever the file ends at each commit. */
export function appendingSinkOf(editor: Editor): Sink {
  return {
    async write(source: Buffer, byteCount: number) {
      for (let remaining = byteCount; remaining > 0; remaining -= TRANSFER_SIZE) {
        await editor.write(null, source.readByteArray(Math.min(remaining, TRANSFER_SIZE)));
      }
    },
    flush: () => editor.commit(),
    close: () => editor.commit(),
    abort: () => editor.discard(),
  };
}

/** Reads one version of a file. */
export class SnapshotHandle extends FileHandle {
  readonly #file: File;
  readonly #path: Path;
  readonly #lease: Lease;

  constructor(file: File, path: Path, lease: Lease) {
    super({ readWrite: false });
    this.#file = file;
    this.#path = path;
    this.#lease = lease;
  }

  protected async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    const bytes = await readRange(this.#file, this.#path, fileOffset, byteCount);
    if (bytes.length > 0 && this.#lease.isLost) throw new FileSystemError('CHANGED', this.#path);
    return bytes;
  }

  protected protectedSize(): number {
    return this.#file.size;
  }

  protected protectedClose(): void {
    void this.#lease.release();
  }
}

/** Reads and writes whichever file is at its path. */
export class EditorHandle extends FileHandle {
  readonly #editor: Editor;

  constructor(editor: Editor) {
    super({ readWrite: true });
    this.#editor = editor;
    changeDroppers.set(this, () => editor.dropChanges());
  }

  protected protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    return this.#editor.read(fileOffset, byteCount);
  }

  protected protectedSize(): Promise<number> {
    return this.#editor.size();
  }

  protected override protectedWrite(fileOffset: number, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    return this.#editor.write(fileOffset, bytes);
  }

  protected override protectedResize(size: number): Promise<void> {
    return this.#editor.resize(size);
  }

  protected override protectedFlush(): Promise<void> {
    return this.#editor.commit();
  }

  protected protectedClose(): Promise<void> {
    return this.#editor.commit();
  }
}
